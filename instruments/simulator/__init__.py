"""SIMULATED instruments on loopback TCP, in front of a model of a lead-acid battery."""
