"""What makes an image sparse."""
