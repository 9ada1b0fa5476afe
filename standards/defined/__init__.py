"""Standards that a lab defines as data, with its methods as tables."""
