"""The four experiments of the study that sets the Dantzig selector beside the Lasso."""
