"""The equivariant bootstrap of Tachella and Pereyra: the picture is moved, measured again and rebuilt.

Turning brings measured detail into directions that were not measured, and shrinking into such frequencies.
"""

from collections.abc import Callable
from dataclasses import dataclass
from math import sqrt

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import MAP_SET, Grid
from csimaging.imaging.auto.validation import Validation
from csimaging.imaging.problem import Problem

# From a problem to its final scaled image, with every choice fixed.
Rebuild = Callable[[Problem], Array]


@dataclass(frozen=True)
class Move:
    """A turn and a change of size, in the plane of the rows and columns, by splines of this order."""

    degrees: float
    size: float
    order: int

    def apply(self, x: Array, grid: Grid) -> Array:
        """x moved. What comes in at the edges is its mirror image."""
        from scipy.ndimage import affine_transform

        axes = grid.space[-2:]
        lengths, angle = np.array([x.shape[axis] for axis in axes]), np.deg2rad(self.degrees)
        turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
        matrix = (turn if len(axes) == 2 and lengths.min() > 1 else np.eye(len(axes))) / self.size
        offset = (np.eye(len(axes)) - matrix) @ (lengths - 1) / 2
        last = range(-len(axes), 0)
        planes = np.moveaxis(x, axes, last)
        moved = [
            affine_transform(each, matrix, offset, order=self.order, mode="reflect")
            for each in planes.reshape(-1, *lengths)
        ]
        return np.moveaxis(np.reshape(moved, planes.shape), last, axes)

    def inverse(self) -> "Move":
        """The way back, for a map that must stay non-negative."""
        return Move(-self.degrees, 1 / self.size, min(self.order, 1))


@dataclass(frozen=True)
class Replica:
    """The squared error of each scaled pixel's magnitude, and the mean squared error on the held-out measurements."""

    squared: Array
    held_out: float


def held_out_rebuild(problem: Problem, rebuild: Rebuild) -> tuple[Problem, Array, float]:
    """The problem less its held-out measurements, its image, and the mean squared error on those, if there are any."""
    validation = Validation.holding_out(problem)
    training = validation.splits[0].training if validation.usable else problem
    image = rebuild(training)
    return training, image, validation.score([image]).error ** 2 if validation.usable else 0.0


def replicate(
    problem: Problem, rebuild: Rebuild, scene: Array, move: Move, sigma: float, is_full_scan: bool
) -> Replica:
    """The errors for a moved copy of ``scene``. With ``is_full_scan``, they are against the noisy picture of one."""
    grid = problem.grid
    rng = np.random.default_rng([problem.seed, 0xB0, move.order])
    truth, noise = move.apply(scene, grid) * _seen_pixels(problem, rng), sigma * white_noise(problem.y, rng)
    _, image, held_out = held_out_rebuild(problem.with_measurements(problem.predicted(truth) + noise), rebuild)
    if is_full_scan:
        truth = truth + _noise_of_full_scan(problem, noise, sigma, rng)
    squared = (magnitude(image, grid) - magnitude(truth, grid)) ** 2
    return Replica(move.inverse().apply(squared, grid), held_out)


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
