"""Nonconformities and complaints, and the work that they put in doubt."""
