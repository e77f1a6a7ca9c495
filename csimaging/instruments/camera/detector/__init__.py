"""What a real photodetector adds to a single-pixel camera's readings, and how it is found and removed."""
