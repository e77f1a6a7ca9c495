"""What a camera or a microscope records: a blurred scene, some of its pixels, or a sum of coded frames."""
