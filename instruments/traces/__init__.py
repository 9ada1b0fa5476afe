"""Recordings of voltage and current: reading, checking and writing them."""
