"""Each kernel in plain NumPy, under the same module and name. A twin checks its kernel, and stands in for it."""
