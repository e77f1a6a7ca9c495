"""From a scene to measurements, and back."""

from csimaging.data.reconstruction import Reconstruction
from csimaging.imaging.measuring import measure
from csimaging.imaging.reconstructing import reconstruct

__all__ = ["Reconstruction", "measure", "reconstruct"]
