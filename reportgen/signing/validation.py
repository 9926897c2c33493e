"""Checks signatures with pyHanko. Nothing is fetched, and the system's certificates are not trusted."""

import datetime
import io
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pyhanko.keys import load_certs_from_pemder_data
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation import EmbeddedPdfSignature, validate_pdf_signature
from pyhanko.sign.validation.settings import KeyUsageConstraints
from pyhanko.sign.validation.status import PdfSignatureStatus, SignatureCoverageLevel
from pyhanko_certvalidator import ValidationContext

from reportgen.model.problems import UsageError, quote
from reportgen.signing.certificates import holder_of, is_valid_at, may_sign


@dataclass(frozen=True)
class SignatureCheck:
    """Sentences about one signature, each of which may be blank."""

    signer: str = ""
    fault: str = ""
    unchecked: str = ""


def judge_signatures(content: bytes, trust: Sequence[Path]) -> list[SignatureCheck]:
    trusted = [certificate for file in trust for certificate in _read_certificates(file)]
    reader = PdfFileReader(io.BytesIO(content), strict=False)
    return [_judge(signature, trusted) for signature in reader.embedded_signatures]


def _read_certificates(file: Path) -> list[Any]:
    try:
        certificates = list(load_certs_from_pemder_data(file.read_bytes()))
        if certificates and all(certificate.native for certificate in certificates):  # which are parsed only now
            return certificates
    except OSError as error:
        raise UsageError(f"--trust {file} cannot be read: {error.strerror}.") from None
    except (ValueError, TypeError):
        pass
    raise UsageError(f"--trust {file} holds no certificate. Give the signer's or its issuer's, as PEM or DER.")


def _judge(signature: EmbeddedPdfSignature, trusted: list[Any]) -> SignatureCheck:
    field = quote(str(signature.field_name))
    if signature.sig_object_type == "/DocTimeStamp":
        return SignatureCheck(unchecked=f"The time stamp in the field {field} was not checked.")
    now = datetime.datetime.now(datetime.UTC)
    status = _status(signature, trusted, now)
    holder = holder_of(signature.signer_cert)
    claimed = signature.self_reported_timestamp
    subject = f"The signature in the name of {holder}, in the field {field},"
    if not (status.intact and status.valid):
        return SignatureCheck(fault=f"{subject} is broken: the PDF or the signature was changed after it was made.")
    if status.coverage not in (SignatureCoverageLevel.ENTIRE_FILE, SignatureCoverageLevel.ENTIRE_REVISION):
        return SignatureCheck(fault=f"{subject} does not cover the whole report.")
    if not trusted:
        doubt = f"Who holds the certificate of {holder} was not checked: anyone can make one in any name. "
        return SignatureCheck(f"{subject} is unbroken.", unchecked=doubt + "Give one that you trust with --trust.")
    if not may_sign(signature.signer_cert):
        return SignatureCheck(fault=f"{subject} was made with a certificate that is not for signing.")
    when = f", on {claimed.date().isoformat()} by the signer's own clock" if claimed else ""
    signer = f"Signed by {holder}, in the field {field}{when}."
    if status.trusted and is_valid_at(signature.signer_cert, now):
        return SignatureCheck(f"{signer} The certificate is trusted; whether it was revoked is not looked up.")
    if claimed and claimed < now and _status(signature, trusted, claimed).trusted:
        if not is_valid_at(signature.signer_cert, claimed):
            return SignatureCheck(fault=f"{subject} was made when its certificate was not valid.")
        doubt = f"The certificate of {holder}, or its issuer's, has expired since. "
        return SignatureCheck(signer, unchecked=doubt + "That the signature is as old as it says was not checked.")
    return SignatureCheck(fault=f"{subject} is not trusted: no valid chain leads from it to a certificate of --trust.")


def _status(signature: EmbeddedPdfSignature, trusted: list[Any], moment: datetime.datetime) -> PdfSignatureStatus:
    context = ValidationContext(trust_roots=trusted, allow_fetching=False, moment=moment)
    return validate_pdf_signature(
        signature,
        signer_validation_context=context,
        ts_validation_context=context,
        key_usage_settings=KeyUsageConstraints(key_usage=set()),  # `may_sign` also takes one that names no use
        skip_diff=True,  # pyHanko looks only at what follows a signature, and not at what its picture hides
    )
