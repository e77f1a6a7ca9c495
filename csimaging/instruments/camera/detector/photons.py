"""A camera's readings as photon counts."""

from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.auto.noise import NoiseModel, are_counts, photon_noise
from csimaging.imaging.recipe import GAUSSIAN, POISSON, rounded
from csimaging.instruments.camera.detector.faults import FEWEST_READINGS
from csimaging.instruments.camera.detector.trends import robust_deviation
from csimaging.operators.base import LinearMap

# The sums of pairs scatter as counts do if their deviation is within this factor of the root of their mean.
_LEEWAY = 1.25


def noise_of_readings(A: LinearMap, y: Array, readings: Array, noise: str | None) -> NoiseModel:
    """The model for (channel, reading) data y, which are ``readings`` less any offset and drift.

    Those were counted all the same. The channels share their gains, as they are mixed afterwards.
    """
    if noise == GAUSSIAN:
        return NoiseModel()
    counts = readings.sum(axis=0)
    found = photon_noise(A, counts, Grid.of(A.dims), is_stated=noise == POISSON, background=counts - y.sum(axis=0))
    return NoiseModel() if found is None else NoiseModel(POISSON, found.sigma if len(y) == 1 else None, found.gains)


def noise_of_pairs(first: Array, second: Array, noise: str | None) -> NoiseModel:
    """The model for the differences of (channel, pair) readings. Each has the variance of the whole scene's light."""
    total = first + second
    if noise == GAUSSIAN or not (are_counts(first) and are_counts(second)):
        return NoiseModel(noise or GAUSSIAN)
    sigma = rounded(sqrt(total.mean()))
    # Successive sums hold the same light, even under a drifting lamp.
    scatter = robust_deviation(np.diff(total).ravel()) / sqrt(2) if total.size >= FEWEST_READINGS else 0
    return NoiseModel(POISSON, sigma) if noise == POISSON or 1 / _LEEWAY < scatter / sigma < _LEEWAY else NoiseModel()
