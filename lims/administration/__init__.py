"""Setting a lab up: its details, members, customers and API tokens."""
