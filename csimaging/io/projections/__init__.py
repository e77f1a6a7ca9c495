"""The files of tomography: stacks of views, and what they state about the scan."""
