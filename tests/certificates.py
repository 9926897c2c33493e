"""Certificates made for a test, and a reviewer who signs as a PDF reader does."""

import datetime
import io
from dataclasses import dataclass

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import pkcs12
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import PdfSignatureMetadata, SimpleSigner, sign_pdf
from pyhanko.sign.fields import SigFieldSpec

from tests.build import save

PASSPHRASE = "s3cret wörds "


@dataclass(frozen=True)
class Holder:
    key: ec.EllipticCurvePrivateKey
    certificate: x509.Certificate

    def p12(self, passphrase=PASSPHRASE):
        lock = serialization.BestAvailableEncryption(passphrase.encode()) if passphrase else None
        return pkcs12.serialize_key_and_certificates(
            b"key", self.key, self.certificate, None, lock or serialization.NoEncryption()
        )

    def pem(self, folder):
        content = self.certificate.public_bytes(serialization.Encoding.PEM)
        return save(folder / f"{self.certificate.serial_number}.pem", content)

    def sign(self, pdf, field, box=None, page=-1):
        """In a field that the PDF has, or in a new one that fills `box`."""
        signer = SimpleSigner.load_pkcs12_data(self.p12(None), other_certs=())
        new = SigFieldSpec(field, on_page=page, box=box) if box else None
        writer = IncrementalPdfFileWriter(io.BytesIO(pdf))
        return sign_pdf(writer, PdfSignatureMetadata(field_name=field), signer, new_field_spec=new).getvalue()


def holder(name, issuer=None, days=(-30, 30), is_authority=False, extension=None):
    """Its certificate is valid between these days from now."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.datetime.now(datetime.UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    start, end = (now + datetime.timedelta(days=day) for day in days)
    issuer_name = issuer.certificate.subject if issuer else subject
    builder = x509.CertificateBuilder(issuer_name, subject, key.public_key(), x509.random_serial_number(), start, end)
    builder = builder.add_extension(x509.BasicConstraints(is_authority, None), critical=True)
    builder = builder.add_extension(extension, critical=False) if extension else builder
    return Holder(key, builder.sign(issuer.key if issuer else key, hashes.SHA256()))
