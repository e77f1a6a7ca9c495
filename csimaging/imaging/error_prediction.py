"""The error of each pixel, predicted without the truth."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.bootstrap import Rebuild, Replica, bootstrap, magnitude, white_noise
from csimaging.imaging.validation import Validation
from csimaging.operators.convolution import blurred

FULL_SCAN, SCENE = "a full scan", "the noise-free scene"
_BLUR = 2.0
_DICTIONARY_COPIES = 2


@dataclass(frozen=True)
class Clues:
    """What is known of the error of a scaled image."""

    replica: Replica
    # The real mean squared error on the held-out measurements, and the noise's part in that.
    held_out: float
    variance: float
    # The squared change of each pixel when those measurements are left out.
    change: Array
    is_full_scan: bool


def gather_clues(
    validation: Validation, rebuild: Rebuild, scene: Array, image: Array, sigma: float, is_full_scan: bool
) -> Clues:
    """The clues to the error of ``image``, which is ``scene`` with any measured samples put back."""
    grid, fewer = validation.problem.grid, rebuild(validation.training) if validation.usable else image
    return Clues(
        bootstrap(validation, rebuild, scene, sigma, is_full_scan),
        validation.squared_error(fewer),
        sigma**2,
        (magnitude(fewer, grid) - magnitude(image, grid)) ** 2,
        is_full_scan,
    )


def predict_error(clues: Clues, grid: Grid) -> Array:
    """The root-mean-square error of each scaled pixel."""
    return np.sqrt(_smoothed(clues.replica.squared, grid))


def predict_by_noise(signal_of: Callable[[Array], Array], signal: Array, y: Array, sigma: float, seed: int) -> Array:
    """The same for a dictionary's ``signal``, which gives ``y`` without noise. Turning would spoil its sparsity."""
    rng = np.random.default_rng([seed, 0xB0])
    grid = Grid.of(signal.shape)
    copies = [signal_of(y + sigma * white_noise(y, rng)) for _ in range(_DICTIONARY_COPIES)]
    squared = np.mean([(magnitude(copy, grid) - magnitude(signal, grid)) ** 2 for copy in copies], axis=0)
    return np.sqrt((squared + _smoothed(squared, grid)) / 2)


def _smoothed(squared: Array, grid: Grid) -> Array:
    return np.maximum(blurred(squared, _BLUR, grid.space[-2:]), 0)
