"""Weights for readings that are photon counts, whose variance is their mean."""

from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.imaging.problem import Problem
from csimaging.imaging.refits.patches import refit_patches
from csimaging.instruments.camera.detector.faults import FEWEST_READINGS
from csimaging.operators.balanced import balance
from csimaging.operators.base import LinearMap
from csimaging.operators.weighted import WeightedMap

# This share of the mean count joins each variance. It stands for the picture's own error, and it keeps the dimmest
# readings from outweighing the rest so far that the solve stalls.
_FLOOR = 0.5
# Weights whose mean is below this are too even to be worth a trial.
_LEAST_MEAN_WEIGHT = 1.08
_FOLDS, _ROUNDS, _FIRST_ROUGHNESS = 5, 6, 0.3
# Photon noise alone gives a squared held-out error of one variance, and the picture's own error adds to that.
_LEAST_ERROR, _MOST_ERROR = 0.5, 2.5
# Under noise of one level, that share is far higher for the dim readings than for the bright ones.
_MOST_TILT = 1.8
# The weights must lower the held-out error by this many standard errors.
_DOUBT = 2.5


def weigh_counts(A: LinearMap, y: Array, counts: Array) -> tuple[LinearMap, Array, list[str]]:
    """A, y and a note: weighted if the readings are counts and gain by it, and else as they are.

    Both arrays are (channel, reading). y is ``counts`` less any offset and drift, which were counted all the same.
    """
    if y.shape[1] < FEWEST_READINGS or counts.min() < 0 or (counts % 1).any():
        return A, y, []
    weights, shifts = count_weights(counts)
    if weights.mean() < _LEAST_MEAN_WEIGHT:
        return A, y, []
    weighted = WeightedMap(A, np.sqrt(weights))
    if not _is_borne_out(A, weighted, y.sum(axis=0), shifts.sum(axis=0), counts.sum(axis=0)):
        return A, y, []
    return weighted, weighted.weigh(y + shifts), ["the readings are taken as photon counts, and weighted by variance"]


def count_weights(counts: Array) -> tuple[Array, Array]:
    """A weight for each reading, and what to add to each count so that its weighted noise has a mean of zero.

    A count n that is low by chance gets too high a weight w(n), which would darken the picture. But for a Poisson
    count of mean m, E[n · w(n − 1)] = m · E[w(n)], so n · w(n − 1) / w(n) in place of n undoes that exactly.
    """
    total = counts.sum(axis=0)
    floor = 1 + _FLOOR * total.mean()
    variance = total + floor
    return variance.mean() / variance, counts / np.maximum(variance - 1, floor)


def _is_borne_out(A: LinearMap, weighted: WeightedMap, y: Array, shifts: Array, counts: Array) -> bool:
    """Whether held-out readings scatter as counts do, and are clearly better predicted with the weights.

    A converter gives whole numbers too, so those alone prove nothing.
    """
    sigma = sqrt(counts.mean())
    predicted = _predicted(A, weighted, weighted.weigh(y + shifts), sigma)
    errors, variance = (y - predicted) ** 2, np.maximum(predicted + counts - y, 0) + 1
    thirds = np.array_split(np.argsort(variance), 3)
    shares = [np.mean(errors[third] / variance[third]) for third in thirds]
    if min(shares) < _LEAST_ERROR or max(shares) > min(_MOST_ERROR, _MOST_TILT * shares[-1]):
        return False
    gains = (y - _predicted(A, A, y, sigma)) ** 2 - errors
    return bool(gains.mean() > _DOUBT * gains.std() / sqrt(len(y)))


def _predicted(A: LinearMap, fitted: LinearMap, y: Array, sigma: float) -> Array:
    """Each reading of A, as predicted by a rough picture from the other folds of y = ``fitted`` · x."""
    predicted, folds = np.empty(len(y)), np.random.default_rng(0).permutation(len(y)) % _FOLDS
    for fold in range(_FOLDS):
        held = folds == fold
        problem = Problem(*balance(fitted.without(held), y[~held]))
        x = problem.linear
        for level in np.geomspace(max(sigma, _FIRST_ROUGHNESS * y.std()), sigma, _ROUNDS):
            x = refit_patches(problem, x, float(level))
        predicted[held] = A.forward(problem.unscaled(x))[held]
    return predicted
