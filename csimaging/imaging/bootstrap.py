"""The equivariant bootstrap of Tachella and Pereyra: the picture is turned, measured again and rebuilt.

Turning brings detail that was measured into directions that were not, so the errors show where such detail is lost.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import MAP_SET, Grid
from csimaging.imaging.problem import Problem
from csimaging.imaging.validation import Validation

# From a problem to its final scaled image, with every choice fixed.
Rebuild = Callable[[Problem], Array]

_DEGREES = (11.0, -17.0)


@dataclass(frozen=True)
class Replica:
    """The squared error of each scaled pixel's magnitude, and the mean squared error on the held-out measurements."""

    squared: Array
    held_out: float


def bootstrap(validation: Validation, rebuild: Rebuild, scene: Array, sigma: float, is_full_scan: bool) -> Replica:
    """The mean errors of copies of ``scene``. With ``is_full_scan``, they are against the noisy picture of one."""
    problem, grid = validation.problem, validation.problem.grid
    rng = np.random.default_rng([problem.seed, 0xB0])
    is_seen = _seen_pixels(problem, rng)
    # The frames or planes of a joint solve are already many copies.
    turns = _DEGREES[:1] if grid.is_joint else _DEGREES
    squared, held_out = np.zeros(scene.shape, np.float32), 0.0
    for degrees in turns:
        truth, noise = _turned(scene, grid, degrees) * is_seen, sigma * white_noise(problem.y, rng)
        copy = validation.with_measurements(problem.A.forward(problem.unscaled(truth)) + noise)
        image = rebuild(copy.training)
        if is_full_scan:
            truth = truth + _noise_of_full_scan(problem, noise, sigma, rng)
        error = (magnitude(image, grid) - magnitude(truth, grid)) ** 2
        squared += np.maximum(_turned(error, grid, -degrees, order=1), 0) / len(turns)
        held_out += copy.squared_error(image) / len(turns)
    return Replica(squared, held_out)


def magnitude(x: Array, grid: Grid) -> Array:
    """What is compared: the value of a real pixel, or the modulus of a complex one over any sets of maps."""
    if MAP_SET in grid.axes:
        return np.broadcast_to(np.linalg.norm(x, axis=list(grid.axes).index(MAP_SET), keepdims=True), x.shape)
    return np.abs(x) if np.iscomplexobj(x) else x


def white_noise(like: Array, rng: np.random.Generator) -> Array:
    """Gaussian noise with E|z|² = 1, complex if ``like`` is."""
    if np.iscomplexobj(like):
        return rng.standard_normal((*like.shape, 2)).view(complex)[..., 0] / sqrt(2)
    return rng.standard_normal(like.shape)


def _seen_pixels(problem: Problem, rng: np.random.Generator) -> Array:
    """False where no coil or mask reaches."""
    return problem.A.adjoint(white_noise(problem.y, rng)) != 0


def _noise_of_full_scan(problem: Problem, measured: Array, sigma: float, rng: np.random.Generator) -> Array:
    """The scaled noise of a full scan that has ``measured`` among its samples. The rest has covariance I − N."""
    normal = problem.precise_equations.apply
    rest = white_noise(problem.equations.rhs, rng) * (sigma / sqrt(problem.gain))
    once = normal(rest)
    # 1 − t/2 − t²/2 stands for √(1 − t), and is exact where N is a projection.
    return (problem.A.adjoint(measured) / problem.gain + rest - (once + normal(once)) / 2) / problem.scale


def _turned(x: Array, grid: Grid, degrees: float, order: int = 5) -> Array:
    """x turned in the plane of its rows and columns. A signal along one axis is shifted by that share of a turn."""
    from scipy.ndimage import rotate

    if len(grid.space) == 1 or min(grid.space_shape[-2:]) == 1:
        axis = max(grid.space, key=lambda axis: x.shape[axis])
        return np.roll(x, round(x.shape[axis] * degrees / 360), axis)
    if np.iscomplexobj(x):
        return _turned(x.real, grid, degrees, order) + 1j * _turned(x.imag, grid, degrees, order)
    return rotate(x, degrees, grid.space[-2:], reshape=False, order=order, mode="mirror")
