"""Samples, readouts and coils that the others cannot explain: found, and left out or named."""
