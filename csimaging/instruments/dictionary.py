"""Pixels measured directly, of a picture that is spikes plus sinusoids."""

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import SPIKES_SINUSOIDS, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.hints import MaskHints
from csimaging.instruments.masked import MaskedInstrument
from csimaging.io.formats.registry import finite_floats, read_array
from csimaging.io.images import PHANTOM_SHAPE, check_plane, is_phantom, read_image, read_mask
from csimaging.io.source import Source
from csimaging.operators.base import LinearMap


class Dictionary(MaskedInstrument):
    """Some or all of a picture's pixels, explained by the dictionary [I F]."""

    name = SPIKES_SINUSOIDS
    mask_kind = "uniform"
    phantom = "spikes-on-grating"
    part_names = ("spikes", "sinusoids")
    can_join = False
    refused_options = ("prior", "domain", "reweight", "refit", "denoiser", "restore")

    def read(self, source: Source, hints: MaskHints) -> Series:
        """The pixels outside the mask may hold anything, NaN included."""
        if hints.axes is not None:
            raise InputError(f"{source}: --axes does not apply to {self.name} data, which are one picture")
        if hints.mask is None or is_phantom(source):
            image = read_image(source, phantom_shape=hints.shape or PHANTOM_SHAPE)
        else:
            image = read_array(source).squeeze()
            check_plane(image, source, "an image")
        mask = np.ones(image.shape, bool) if hints.mask is None else read_mask(hints.mask, image.shape)
        return Series.of(Acquisition(self.name, image.shape, finite_floats(image[mask], source), mask=mask))

    def operator(self, acquisition: Acquisition) -> LinearMap:
        from csimaging.operators.spikes_sinusoids import SpikesAndSinusoidsMap

        return SpikesAndSinusoidsMap(acquisition.shape, mask=acquisition.mask)

    def full_picture(self, full: Acquisition, values: Array) -> Array:
        return values
