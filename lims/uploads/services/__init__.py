"""The writes that files give rise to."""
