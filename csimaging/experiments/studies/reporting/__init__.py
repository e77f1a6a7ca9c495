"""What the studies share to present their results: rows, counts of solves and figures."""
