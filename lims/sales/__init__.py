"""A customer's products, the lab's prices, quotations and packing slips."""
