"""What a person does at the sign-in pages."""

import base64
import itertools
import re
import time

from cryptography.hazmat.primitives.hashes import SHA1
from cryptography.hazmat.primitives.twofactor.totp import TOTP
from django.core import mail
from django.test import Client

from tests.lims.laboratory import PASSWORD

_visitors = itertools.count(1)


def visitor(**options):
    """Each is counted under an address of its own."""
    return Client(REMOTE_ADDR=f"2001:db8:{next(_visitors):x}::1", **options)


def sign_in(client, member, password=PASSWORD, **options):
    return client.post("/accounts/login/", {"username": member.user.email, "password": password}, **options)


def is_in(client, lab):
    return client.get(lab.url("account")).status_code == 200


def mail_to(address):
    return [message for message in mail.outbox if message.to == [address]]


def link_in(message):
    return re.search(r"https?://[^/]+(/\S+)", message.body).group(1)


def code(secret, later_s=0):
    """By another implementation than the server's."""
    return TOTP(base64.b32decode(secret), 6, SHA1(), 30).generate(time.time() + later_s).decode()


def set_up_second_factor(client, member):
    """The app's secret, and the recovery codes."""
    asked = client.get("/accounts/second-factor/set-up/").url
    page = client.post(asked, {"password": PASSWORD}, follow=True)
    secret = re.search(r"\b[A-Z2-7]{32}\b", page.text).group()
    page = client.post("/accounts/second-factor/set-up/", {"code": code(secret)}, follow=True)
    member.user.refresh_from_db()
    return secret, re.findall(r'"hash">(\d+)<', page.text)
