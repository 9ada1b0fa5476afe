"""Keeping one correction from silently undoing another."""

from django.utils.translation import gettext as _

from standards.errors import Refusal


def require_seen(seen: int | None, version: int) -> None:
    """`seen` is the version that the member started from, if they said so. Call it in the lab's turn."""
    if seen not in (None, version):
        raise Refusal(
            _(
                "Someone has changed this in the meantime. Compare your entries with the record as it is now, "
                "and send them again if they still hold."
            ),
            field="version",
        )
