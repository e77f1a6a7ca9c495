"""The error of each pixel, predicted without the truth."""

from collections.abc import Callable

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.bootstrap import Move, Rebuild, held_out_rebuild, magnitude, replicate, white_noise
from csimaging.imaging.problem import Problem
from csimaging.operators.convolution import blurred

FULL_SCAN, SCENE = "a full scan", "the noise-free scene"
# A smooth move blurs sharp shapes and one by nearest pixels roughens smooth ones, so either may overstate the error.
# The factors and the power were fitted to the first half of benchmarks/error.py.
_MOVES = {Move(11, 0.75, order=3): 0.89, Move(-17, 0.85, order=0): 1.12}
_HELD_OUT_POWER = 0.8
_BLUR = 1.5
_DICTIONARY_COPIES = 2


def predict_error(
    problem: Problem, rebuild: Rebuild, scene: Array, image: Array, sigma: float, is_full_scan: bool
) -> Array:
    """The root-mean-square error of each pixel of the scaled ``image``, which is ``scene`` with any samples put back.

    Moved copies of the scene show where errors arise. Their level is corrected by how much better or worse than the
    real measurements the copies' held-out ones are predicted.
    """
    grid, maps, levels = problem.grid, [], []
    training, fewer, real = held_out_rebuild(problem, rebuild)
    real = max(real, sigma**2)
    for move, factor in _MOVES.items():
        replica = replicate(problem, rebuild, scene, move, sigma, is_full_scan)
        simulated = max(replica.held_out, sigma**2)
        maps.append(replica.squared)
        levels.append(factor * replica.squared.mean() * (real / simulated if simulated else 1) ** _HELD_OUT_POWER)
    level = min(levels) * (_share_still_missing(problem, training) if is_full_scan else 1)
    # Where the picture changes without the held-out measurements, it is uncertain.
    maps.append((magnitude(fewer, grid) - magnitude(image, grid)) ** 2)
    shares = [each / each.mean() for each in maps if each.any()] or maps
    return np.sqrt(level * _smoothed(np.mean(shares, axis=0), grid))


def predict_by_noise(signal_of: Callable[[Array], Array], signal: Array, y: Array, sigma: float, seed: int) -> Array:
    """The same for a dictionary's ``signal``, which gives ``y`` without noise. Moving would spoil its sparsity."""
    rng = np.random.default_rng([seed, 0xB0])
    grid = Grid.of(signal.shape)
    copies = [signal_of(y + sigma * white_noise(y, rng)) for _ in range(_DICTIONARY_COPIES)]
    squared = np.mean([(magnitude(copy, grid) - magnitude(signal, grid)) ** 2 for copy in copies], axis=0)
    return np.sqrt((squared + _smoothed(squared, grid)) / 2)


def _share_still_missing(whole: Problem, training: Problem) -> float:
    """How much of what the copies lack of a full scan, with their held-out samples, the real scan lacks too."""
    probe = white_noise(whole.equations.rhs, np.random.default_rng(0))
    real, copies = (
        np.vdot(probe, probe - problem.precise_equations.apply(probe)).real for problem in (whole, training)
    )
    return float(np.clip(real / copies, 0, 1)) if copies > 0 else 0.0


def _smoothed(squared: Array, grid: Grid) -> Array:
    return np.maximum(blurred(squared, _BLUR, grid.space[-2:]), 0)
