"""Writes that reach across equipment, runs and certificates."""
