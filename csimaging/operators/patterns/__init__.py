"""The patterns that a single-pixel camera shows."""
