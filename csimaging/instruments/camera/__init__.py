"""Single-pixel cameras: readings, patterns and the detector."""
