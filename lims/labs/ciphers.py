"""Encrypting what must be read again, with keys derived from the installation's secret key."""

import base64

from cryptography.fernet import Fernet
from django.utils.crypto import salted_hmac


def cipher(purpose: str, scope: str = "") -> Fernet:
    return Fernet(base64.urlsafe_b64encode(salted_hmac(f"plumbline.{purpose}", scope, algorithm="sha256").digest()))
