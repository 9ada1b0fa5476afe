"""Demonstration labs, built through the real services. Every result in them comes from the simulator."""
