"""Simulated scans of an image."""

from dataclasses import replace
from math import prod

from csimaging._typing import Array, Shape
from csimaging.data.series import Series
from csimaging.instruments.registry import instrument_named
from csimaging.io import images
from csimaging.io.source import Source
from csimaging.workflow.public import Acquisition


def simulate(
    image: Array, *, sensing: str, ratio: float, sigma: float, seed: int, mask_kind: str | None = None
) -> Acquisition:
    """Measure an image with ``ratio`` measurements a pixel and noise of level ``sigma``."""
    return Acquisition.of(
        instrument_named(sensing).simulate(image, ratio=ratio, sigma=sigma, seed=seed, mask_kind=mask_kind)
    )


def simulate_file(
    path: str | None, *, sensing: str, shape: Shape | None, ratio: float, sigma: float, seed: int, mask_kind: str | None
) -> Series:
    """The same for a file or a phantom, resized to ``shape``. With no path, the instrument's usual phantom."""
    instrument = instrument_named(sensing)
    if shape is not None:
        instrument.check_simulation(prod(shape), ratio)
    path = instrument.phantom if path is None else path
    scene = images.read_image(Source.parse(path), phantom_shape=shape or instrument.phantom_shape)
    scene = images.resized(scene, shape or scene.shape)
    acquisition = instrument.simulate(scene, ratio=ratio, sigma=sigma, seed=seed, mask_kind=mask_kind)
    return replace(Series.of(acquisition), source=path)
