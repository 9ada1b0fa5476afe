"""An audit entry's hash. Nothing here loads Django, since an evidence bundle's entries are checked offline."""

import hashlib
import json
from collections.abc import Sequence
from typing import Any

import msgspec

GENESIS = "0" * 64
# Stored entries depend on this order and this encoding, so neither ever changes.
SEALED = (
    "previous_hash",
    "lab_id",
    "seq",
    "created_at",
    "actor_id",
    "actor_name",
    "action",
    "subject_type",
    "subject_id",
    "subject_name",
    "programme_id",
    "before",
    "after",
    "reason",
)
_encode = json.JSONEncoder(sort_keys=True, separators=(",", ":"), default=str).encode
_encode_fast = msgspec.json.Encoder(order="sorted").encode


def entry_hash(sealed: Sequence[Any]) -> str:
    """`sealed` has the values of `SEALED`, with the time in UTC to the microsecond."""
    return hashlib.sha256(_encode(sealed).encode()).hexdigest()


def is_hash_of(hash: str, sealed_json: str) -> bool:
    """msgspec is several times faster, and writes the same bytes as long as the text is ASCII."""
    try:
        sealed = msgspec.json.decode(sealed_json)
    except (msgspec.DecodeError, RecursionError):
        return False
    return hash == hashlib.sha256(_encode_fast(sealed)).hexdigest() or hash == entry_hash(sealed)
