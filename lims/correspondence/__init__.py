"""What a lab and its customer tell each other about an order."""
