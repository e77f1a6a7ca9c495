"""The raw files of MRI scanners."""
