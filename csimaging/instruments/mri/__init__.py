"""MRI: axes, coils and trajectories."""
