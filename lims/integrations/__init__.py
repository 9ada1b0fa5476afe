"""Webhooks and idempotency keys, for other programs."""
