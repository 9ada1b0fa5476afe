"""What the lab measures with."""
