"""Noise level, column norms and λ."""
