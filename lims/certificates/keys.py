"""Each lab's signing key. It is made on first use, and only the installation's secret opens it."""

from datetime import UTC, datetime, timedelta

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from django.utils import timezone
from django.utils.crypto import salted_hmac

from lims.audit import log
from lims.certificates.models import SigningKey
from lims.labs.tenancy import current_lab, service
from standards.errors import Refusal

# RFC 5280 4.1.2.5: the date of a certificate that does not expire.
_NEVER = datetime(9999, 12, 31, 23, 59, 59, tzinfo=UTC)
_LONGEST_NAME_BYTES = 64


def current_key() -> SigningKey:
    return SigningKey.objects.order_by("created_at").last() or _first_key()


def trust_pem() -> bytes:
    """What `plumbline verify --trust` takes: the certificate of every key that this lab has signed with."""
    current_key()
    return "".join(SigningKey.objects.order_by("-created_at").values_list("certificate", flat=True)).encode()


def unlock(key: SigningKey) -> bytes:
    """The private key as plain PKCS #8 in DER, which must never be stored."""
    try:
        private = serialization.load_pem_private_key(key.private_key.encode(), _passphrase())
    except ValueError:
        raise Refusal(
            "The lab's signing key cannot be opened, since the installation's secret key has changed. "
            "Ask the operator to restore the old one."
        ) from None
    return private.private_bytes(
        serialization.Encoding.DER, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    )


def _passphrase() -> bytes:
    return salted_hmac("plumbline.signing-key", str(current_lab().pk), algorithm="sha256").hexdigest().encode()


@service
def _first_key() -> SigningKey:
    if made_meanwhile := SigningKey.objects.first():
        return made_meanwhile
    private = rsa.generate_private_key(65537, 3072)
    certificate = _self_signed(private)
    key = SigningKey.objects.create(
        private_key=private.private_bytes(
            serialization.Encoding.PEM,
            serialization.PrivateFormat.PKCS8,
            serialization.BestAvailableEncryption(_passphrase()),
        ).decode(),
        certificate=certificate.public_bytes(serialization.Encoding.PEM).decode(),
        fingerprint=certificate.fingerprint(hashes.SHA256()).hex(),
    )
    log.record("Plumbline", "key.made", key, after={"sha256": key.fingerprint})
    return key


def _self_signed(private: rsa.RSAPrivateKey) -> x509.Certificate:
    lab = current_lab()
    title = f"DEMONSTRATION {lab.name}" if lab.is_demo else lab.name
    common_name = title.encode()[:_LONGEST_NAME_BYTES].decode(errors="ignore")
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    signs_only = x509.KeyUsage(
        digital_signature=True,
        content_commitment=True,
        key_encipherment=False,
        data_encipherment=False,
        key_agreement=False,
        key_cert_sign=False,
        crl_sign=False,
        encipher_only=False,
        decipher_only=False,
    )
    # Signatures carry the true time, even while a demonstration's clock is set back.
    return (
        x509.CertificateBuilder(name, name, private.public_key(), x509.random_serial_number())
        .not_valid_before(timezone.now() - timedelta(days=1))
        .not_valid_after(_NEVER)
        .add_extension(signs_only, critical=True)
        .add_extension(x509.SubjectKeyIdentifier.from_public_key(private.public_key()), critical=False)
        .sign(private, hashes.SHA256())
    )
