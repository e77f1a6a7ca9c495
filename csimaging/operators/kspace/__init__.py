"""Fourier sampling, on a grid or along a trajectory, with one coil or many."""
