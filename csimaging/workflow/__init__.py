"""Read, prepare, reconstruct and save: for a picture, a series or a batch."""
