"""An installation, or one lab of it, as one file."""
