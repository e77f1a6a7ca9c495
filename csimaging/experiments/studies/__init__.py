"""The studies of `csimaging reproduce`, one a module."""
