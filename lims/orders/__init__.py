"""What customers ask for: orders, and the programmes in them."""
