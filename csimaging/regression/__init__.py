"""The Dantzig selector and the Lasso on vectors."""
