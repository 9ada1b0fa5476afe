"""Certificates and test reports: what they state, how they are set and signed, and how they are checked."""
