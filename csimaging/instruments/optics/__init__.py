"""Optics: a blurred picture, a picture with missing pixels, and a coded exposure."""
