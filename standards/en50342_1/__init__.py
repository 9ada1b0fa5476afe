"""EN 50342-1:2015, lead-acid starter batteries."""
