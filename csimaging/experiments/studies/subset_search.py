"""Least squares on every subset of a few columns."""

from itertools import combinations

import numpy as np
from scipy.linalg import orth

from csimaging._typing import Array


def best_subsets(X: Array, targets: Array, penalties: Array) -> tuple[Array, Array]:
    """For each column t of ``targets`` and its penalty, the subset I with the least min ‖t − X_I b‖² + penalty · |I|.

    Returns the subsets, a boolean row for each target, and those least values. All 2ᵖ subsets are tried.
    """
    p = X.shape[1]
    energies = np.sum(targets**2, axis=0)
    chosen, least = np.zeros((targets.shape[1], p), bool), energies.copy()
    for size in range(1, p + 1):
        for subset in combinations(range(p), size):
            costs = energies - np.sum((orth(X[:, subset]).T @ targets) ** 2, axis=0) + penalties * size
            better = costs < least
            if better.any():
                chosen[better], least[better] = np.isin(np.arange(p), subset), costs[better]
    return chosen, least


def regress(X: Array, y: Array, subset: Array) -> Array:
    """The least-squares coefficients on a boolean subset of the columns, and zero elsewhere."""
    coef = np.zeros(X.shape[1])
    coef[subset] = np.linalg.lstsq(X[:, subset], y)[0]
    return coef
