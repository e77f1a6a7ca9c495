"""Plain values: grids, measurements and results."""
