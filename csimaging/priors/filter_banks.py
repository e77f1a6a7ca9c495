"""The built-in frames, for any number of axes."""

from itertools import product
from math import comb, cos, factorial, pi, prod, sqrt

from csimaging.priors.frame import Group
from csimaging.priors.frame_penalty import Taps


def derivatives(order: int, axes: int) -> list[Group]:
    """All forward differences of one order under one modulus, scaled so that it does not depend on direction."""

    def difference(count: int, gain: float = 1.0) -> Taps:
        return tuple(gain * (-1) ** (count - k) * comb(count, k) for k in range(count + 1))

    def gain(counts: tuple[int, ...]) -> float:
        # It keeps ‖H‖² at 2 for every order, near that of the tight frames, so that any two can be mixed.
        return sqrt(2 * factorial(order) / prod(map(factorial, counts)) / (4 * max(axes, 2)) ** order)

    orders = [counts for counts in product(range(order + 1), repeat=axes) if sum(counts) == order]
    return [Group(tuple((*map(difference, counts[:-1]), difference(counts[-1], gain(counts))) for counts in orders), 1)]


def haar_frame(axes: int) -> list[Group]:
    """The details of two levels of the undecimated Haar transform."""
    norm = 0.5 ** (max(axes, 2) / 2)
    levels = [((0.5, 0.5), (0.5, -0.5), norm), ((0.25,) * 4, (0.25, 0.25, -0.25, -0.25), norm**2 / 2)]
    return [Group((band,), weight) for *pair, weight in levels for band in list(product(pair, repeat=axes))[1:]]


def dct_frame(axes: int) -> list[Group]:
    """The DCT of every patch, less its mean. A patch is 4 pixels wide, but 3 along three axes and 2 along more."""
    size = 4 if axes <= 2 else 3 if axes == 3 else 2
    cosines = [
        tuple(sqrt(2 if k else 1) / size * cos(pi * k * (tap + 0.5) / size) for tap in range(size)) for k in range(size)
    ]
    return [Group((band,), size ** -(max(axes, 2) / 2)) for band in product(cosines, repeat=axes)][1:]
