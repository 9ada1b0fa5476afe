"""Forms parse what was typed. The services decide whether it is allowed."""
