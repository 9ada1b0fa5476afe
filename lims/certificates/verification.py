"""Checking a certificate's PDF offline. Nothing here loads Django."""

import hashlib
import io
from collections.abc import Sequence
from typing import Any

from asn1crypto import cms, pem, x509
from pyhanko.pdf_utils.reader import PdfFileReader
from pyhanko.sign.validation.generic_cms import validate_sig_integrity

from lims.certificates import embedded
from standards import document
from standards.errors import Refusal

_CHANGED = "The document was changed after it was signed."


class Rejected(Exception):
    """The document is not what the lab signed."""


def read_trust(data: bytes, name: str) -> list[x509.Certificate]:
    try:
        blocks = [der for kind, _, der in pem.unarmor(data, multiple=True) if kind == "CERTIFICATE"]
        found = [certificate for certificate in map(x509.Certificate.load, blocks) if certificate.native]
    except (ValueError, TypeError, KeyError):
        found = []
    if not found:
        raise Refusal(f"{name} holds no X.509 certificate in PEM form. Ask the lab for its own.")
    return found


def is_pdf(data: bytes) -> bool:
    """A signed PDF whose first bytes were changed still counts, so that it is rejected as changed."""
    return b"%PDF-" in data[:1024] or b"/ByteRange" in data


def verify(data: bytes, trusted: Sequence[x509.Certificate]) -> dict[str, Any]:
    """What the document says of itself, once its every byte is known to be as one of `trusted` signed it."""
    try:
        reader = PdfFileReader(io.BytesIO(data))
        signer = _signer(data, reader, trusted)
    except Rejected:
        raise
    except Exception:
        # A damaged file can make the parsers fail in any way.
        raise Rejected("The document is damaged, or was changed after it was signed.") from None
    about, programme = (_attachment(reader, name) for name in (embedded.CERTIFICATE, embedded.PROGRAMME))
    if about["format"] != embedded.FORMAT:
        raise Refusal("This document was made by a newer Plumbline. Upgrade this one to check it.")
    standard, record = document.read(programme)
    recomputed = standard.evaluate(record).verdict
    if recomputed != about["verdict"]:
        raise Rejected(f"The signature holds, but the verdict is {about['verdict']} and the results give {recomputed}.")
    return {
        **{key: value for key, value in about.items() if key not in ("format", "traces", "evaluation")},
        "recomputed_verdict": recomputed,
        "sha256": hashlib.sha256(data).hexdigest(),
        "key_sha256": signer.sha256.hex(),
    }


def _signer(data: bytes, reader: PdfFileReader, trusted: Sequence[x509.Certificate]) -> x509.Certificate:
    if not reader.embedded_signatures:
        raise Rejected("The document has no signature.")
    signature = reader.embedded_signatures[0]
    first, gap_start, gap_end, rest = signature.byte_range
    digest = hashlib.sha256(data[first:gap_start] + data[gap_end : gap_end + rest]).digest()
    signer = signature.signer_cert
    if first != 0 or not all(validate_sig_integrity(signature.signer_info, signer, "data", digest)):
        raise Rejected(_CHANGED)
    if signer.dump() not in [certificate.dump() for certificate in trusted]:
        raise Rejected("The document was not signed with the trusted key.")
    if gap_end + rest != len(data):
        raise Rejected("Something was added to the document after it was signed.")
    envelope = _envelope(signature.signer_info, signer).hex().upper().ljust(gap_end - gap_start - 2, "0")
    if data[gap_start:gap_end] != f"<{envelope}>".encode():
        raise Rejected(_CHANGED)
    return signer


def _envelope(info: cms.SignerInfo, signer: x509.Certificate) -> bytes:
    """No signature covers its own envelope or padding. So these must be the only bytes that they can be."""
    sha256 = {"algorithm": "sha256"}
    issuer = {"issuer": signer.issuer, "serial_number": signer.serial_number}
    signed = {
        "version": "v1",
        "digest_algorithms": [sha256],
        "encap_content_info": {"content_type": "data"},
        "certificates": [signer],
        "signer_infos": [
            {
                "version": "v1",
                "sid": {"issuer_and_serial_number": issuer},
                "digest_algorithm": sha256,
                "signed_attrs": cms.CMSAttributes.load(b"\x31" + info["signed_attrs"].dump()[1:]),
                "signature_algorithm": {"algorithm": "sha256_rsa"},
                "signature": info["signature"].native,
            }
        ],
    }
    return bytes(cms.ContentInfo({"content_type": "signed_data", "content": signed}).dump())


def _attachment(reader: PdfFileReader, name: str) -> Any:
    for reference in reader.root.get("/AF", []):
        attached = reference.get_object()
        if attached["/UF"] == name:
            return document.loads(attached["/EF"]["/F"].data.decode())
    raise Rejected(f"The signature holds, but this is no certificate of Plumbline's: it has no {name}.")
