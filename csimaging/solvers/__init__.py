"""The convex programs and their certificates."""
