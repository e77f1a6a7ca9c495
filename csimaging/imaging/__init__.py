"""From a scene to measurements, and back."""

from csimaging.imaging.measuring import measure
from csimaging.imaging.reconstructing import reconstruct
from csimaging.result import Reconstruction

__all__ = ["Reconstruction", "measure", "reconstruct"]
