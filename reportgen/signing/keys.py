"""Signs a report with a PKCS #12 file. Its passphrase is never stored, printed or logged."""

import datetime
import io
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from reportgen.model.problems import MachineError, UsageError
from reportgen.signing.certificates import is_valid_at, may_sign
from reportgen.signing.library import HOW_TO_INSTALL, load_pyhanko

FIELD = "Issued"  # which is not on the page: the sign-off block is for people, and a run approves nothing


@dataclass(frozen=True)
class SigningKey:
    """Plain values, so that it can be sent to a worker."""

    file: Path
    content: bytes = field(repr=False)
    passphrase: str = field(repr=False)
    fingerprint: str  # the certificate's SHA-256

    def sign(self, pdf: bytes) -> bytes:
        """Adds to the end of the PDF. No time stamp or revocation list is asked for."""
        _require_pyhanko()
        from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
        from pyhanko.sign import PdfSignatureMetadata, sign_pdf
        from pyhanko.sign.fields import SigSeedSubFilter

        signer = _signer(self.file, self.content, self.passphrase)
        if fault := _unfit(signer.signing_cert):  # a watcher can outlive its certificate
            raise MachineError(f"The certificate in {self.file} {fault}. Renew it, and start reportgen again.")
        details = PdfSignatureMetadata(field_name=FIELD, subfilter=SigSeedSubFilter.PADES)
        signed = io.BytesIO()
        sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), details, signer, output=signed)
        return signed.getvalue()


def read_key(file: Path, given: str | None) -> SigningKey:
    """`given` is the passphrase, or `@FILE` for a file that holds it. Whatever would stop a signing is raised here."""
    _require_pyhanko()
    try:
        content = file.read_bytes()
    except OSError as error:
        raise UsageError(f"--sign {file} cannot be read: {error.strerror}.") from None
    passphrase = _passphrase_of(given or "")
    certificate = _signer(file, content, passphrase).signing_cert
    if fault := _unfit(certificate):
        raise UsageError(f"The certificate in {file} {fault}. Ask its issuer for another.")
    return SigningKey(file, content, passphrase, certificate.sha256.hex())


def _require_pyhanko() -> None:
    if not load_pyhanko():
        raise MachineError(f"Signing needs pyHanko. {HOW_TO_INSTALL}")


def _passphrase_of(given: str) -> str:
    if not given.startswith("@"):
        return given
    try:
        return Path(given[1:]).read_text(encoding="utf-8-sig").rstrip("\r\n")  # a space may be part of it
    except (OSError, ValueError):
        raise UsageError("The file named by --sign-passphrase @FILE cannot be read.") from None


def _signer(file: Path, content: bytes, passphrase: str) -> Any:
    from asn1crypto import keys, x509
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives.serialization import Encoding, NoEncryption, PrivateFormat, pkcs12
    from pyhanko.sign import SimpleSigner
    from pyhanko_certvalidator.registry import SimpleCertificateStore

    try:
        key, own, issuers = pkcs12.load_key_and_certificates(content, passphrase.encode() or None)
    except (ValueError, UnsupportedAlgorithm):
        cause = "the passphrase is wrong" if passphrase else "it needs a passphrase"
        raise UsageError(
            f"{file} cannot be opened: {cause}, or it is not a .p12 file. "
            "Give the passphrase in REPORTGEN_SIGN_PASSPHRASE, or with --sign-passphrase @FILE."
        ) from None
    if key is None or own is None:
        raise UsageError(f"{file} must hold both a certificate and its private key. Export it again, with the key.")
    chain = [x509.Certificate.load(certificate.public_bytes(Encoding.DER)) for certificate in (own, *issuers)]
    private = keys.PrivateKeyInfo.load(key.private_bytes(Encoding.DER, PrivateFormat.PKCS8, NoEncryption()))
    store = SimpleCertificateStore()  # type: ignore[no-untyped-call]
    store.register_multiple(chain)
    return SimpleSigner(chain[0], private, store)


def _unfit(certificate: Any) -> str:
    now = datetime.datetime.now(datetime.UTC)
    if now > certificate.not_valid_after:
        return f"expired on {certificate.not_valid_after:%Y-%m-%d}"
    if not is_valid_at(certificate, now):
        return f"is not valid until {certificate.not_valid_before:%Y-%m-%d %H:%M} UTC"
    return "" if may_sign(certificate) else "is not for signing"
