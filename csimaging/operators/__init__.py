"""What an instrument measures."""
