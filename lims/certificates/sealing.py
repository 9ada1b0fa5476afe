"""Putting a PAdES signature over a whole PDF."""

import io

from asn1crypto import keys, pem, x509
from pyhanko.pdf_utils.incremental_writer import IncrementalPdfFileWriter
from pyhanko.sign import fields, signers
from pyhanko_certvalidator.registry import SimpleCertificateStore


def seal(pdf: bytes, *, private_key: bytes, certificate: bytes, reason: str) -> bytes:
    """`private_key` is PKCS #8 in DER, and `certificate` is PEM."""
    signer = signers.SimpleSigner(
        x509.Certificate.load(pem.unarmor(certificate)[2]),
        keys.PrivateKeyInfo.load(private_key),
        SimpleCertificateStore(),  # type: ignore[no-untyped-call]
    )
    terms = signers.PdfSignatureMetadata(
        field_name="Laboratory", md_algorithm="sha256", subfilter=fields.SigSeedSubFilter.PADES, reason=reason
    )
    sealed = io.BytesIO()
    signers.sign_pdf(IncrementalPdfFileWriter(io.BytesIO(pdf)), terms, signer, output=sealed)
    return sealed.getvalue()
