"""One module for each format of array or picture."""
