import hashlib
import json
from datetime import UTC

from django.db import models

from lims.labs.models import LabRecord, Membership, append_only


class Entry(LabRecord):
    """`actor` is empty when the operator's command line or a lab PC acted. `before` and `after` hold no floats."""

    seq = models.PositiveBigIntegerField()
    actor = models.ForeignKey(Membership, models.PROTECT, null=True, related_name="+")
    actor_name = models.CharField(max_length=200)
    action = models.CharField(max_length=60)
    subject_type = models.CharField(max_length=60)
    subject_id = models.UUIDField()
    subject_name = models.CharField(max_length=300)
    programme_id = models.UUIDField(null=True)
    before = models.JSONField(default=dict)
    after = models.JSONField(default=dict)
    reason = models.TextField(blank=True)
    previous_hash = models.CharField(max_length=64)
    hash = models.CharField(max_length=64)

    class Meta:
        constraints = [models.UniqueConstraint(fields=["lab", "seq"], name="one_entry_per_place")]
        indexes = [models.Index(fields=["subject_id", "seq"]), models.Index(fields=["programme_id", "seq"])]
        triggers = [append_only()]

    def __str__(self) -> str:
        return f"Entry {self.seq}"

    @property
    def what(self) -> str:
        return self.action.replace(".", " ").replace("_", " ").capitalize()

    def computed_hash(self) -> str:
        """Stored entries depend on this encoding, so it never changes."""
        sealed = [
            self.previous_hash,
            self.lab_id,
            self.seq,
            self.created_at.astimezone(UTC).isoformat(timespec="microseconds"),
            self.actor_id,
            self.actor_name,
            self.action,
            self.subject_type,
            self.subject_id,
            self.subject_name,
            self.programme_id,
            self.before,
            self.after,
            self.reason,
        ]
        return hashlib.sha256(
            json.dumps(sealed, sort_keys=True, separators=(",", ":"), default=str).encode()
        ).hexdigest()
