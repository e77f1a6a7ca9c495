"""What every sequence of projected patterns can do, and the sequence that follows each pattern with its complement."""

from collections.abc import Iterator
from math import sqrt
from numbers import Integral
from typing import Self

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import operand, share_of
from csimaging.operators.base import LinearMap

_MOST_PROTECTED = 64
# The roughness of a random pattern strays from 1 by less than this over the root of its pixels.
_CHANCE = 5.0


class PatternMap(LinearMap):
    """yₖ = Σ patterns[k] · x. Patterns run from 0 to 1 or, if ``signed``, from −1 to 1."""

    signed: bool

    def patterns(self, start: int = 0, stop: int | None = None) -> Array:
        """Give a run of the patterns as an array.

        Args:
            start: The first pattern, counted from 0.
            stop: The pattern to stop before. By default the run goes to the end.

        Returns:
            The patterns, of shape (reading, row, column).

        Examples:
            >>> import csimaging as cs
            >>> cs.Hadamard(2).patterns(1, 2).tolist()
            [[[1, 0], [1, 0]]]
        """
        return self._patterns_at(np.arange(self.shape[0])[start:stop])

    def take(self, index: Array) -> Self:
        """Keep some of the patterns.

        Args:
            index: Their distinct positions, counted from 0, or a boolean for each pattern.

        Returns:
            The operator of those patterns, in that order.

        Examples:
            >>> import numpy as np
            >>> import csimaging as cs
            >>> cs.Hadamard(8).take(np.array([0, 5, 9])).dimsd
            (3,)
        """
        return self._subset(np.arange(self.shape[0])[index], self.signed)

    def head(self, count: int) -> Self:
        """Keep the first patterns, as if the scan had stopped early.

        Args:
            count: How many to keep, from 1 to all.

        Returns:
            The operator of those patterns.

        Examples:
            >>> import csimaging as cs
            >>> cs.Hadamard(8).head(10).dimsd
            (10,)
        """
        return self.take(np.arange(checked_count(count, self.shape[0])))

    def as_signed(self) -> Self:
        """The map of each pattern less its complement, which is what a balanced detector reads."""
        return self._subset(np.arange(self.shape[0]), signed=True)

    def complementary_pairs(self) -> tuple[LinearMap, Array, Array] | None:
        """The map P[a] − P[b], a and b, if the patterns come in complementary pairs.

        Where a scan stopped within a pair, the pattern left over is in neither a nor b.
        """
        return None

    def sampling_picture(self) -> Array:
        """The middle pattern, as the first is often blank."""
        return np.atleast_2d(self._patterns_at(np.array([self.shape[0] // 2]))[0])

    def _patterns_at(self, index: Array) -> Array:
        raise NotImplementedError

    def _subset(self, index: Array, signed: bool) -> Self:
        """The patterns at these positions. Making them signed turns P into 2P − 1."""
        raise NotImplementedError


class PairedMap(PatternMap):
    """Each pattern P of ``shown`` and then 1 − P. ``frames`` keeps some of that sequence."""

    signed = False

    def __init__(self, shown: PatternMap, frames: Array | None = None) -> None:
        if shown.signed:
            raise InputError("complementary pairs are made of patterns from 0 to 1, not of signed ones")
        self._frames = np.arange(2 * shown.shape[0]) if frames is None else frames
        super().__init__(shown.dims, (len(self._frames),), shown.dtype)
        self._shown = shown
        used, self._pair = np.unique(self._frames // 2, return_inverse=True)
        self._difference = shown._subset(used, signed=True)
        self._sign = (1 - 2 * (self._frames % 2)).astype(np.int8)

    def forward(self, x: Array) -> Array:
        x = operand(x, self.dims)
        return (x.sum() + self._sign * self._difference.forward(x)[self._pair]) / 2

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        differences = np.zeros(self._difference.dimsd, y.dtype)
        np.add.at(differences, self._pair, self._sign * y)
        return (y.sum() + self._difference.adjoint(differences)) / 2

    def complementary_pairs(self) -> tuple[LinearMap, Array, Array] | None:
        positions = np.full((2, self._difference.shape[0]), -1)
        positions[self._frames % 2, self._pair] = np.arange(self.shape[0])
        whole = np.flatnonzero((positions >= 0).all(axis=0))
        if not len(whole) or self.shape[0] - 2 * len(whole) > 1:
            return None
        return self._difference.take(whole), positions[0, whole], positions[1, whole]

    def hold_out(self, share: float, rng: "np.random.Generator") -> Array:
        """Whole pairs, since either half gives the other away."""
        return self._difference.hold_out(share, rng)[self._pair]

    def without(self, held: Array) -> LinearMap:
        return self.take(~held)

    def _patterns_at(self, index: Array) -> Array:
        frames = self._frames[index]
        patterns = self._shown._patterns_at(frames // 2)
        patterns[frames % 2 == 1] = 1 - patterns[frames % 2 == 1]
        return patterns

    def _subset(self, index: Array, signed: bool) -> Self:
        if signed:
            raise InputError("these patterns are already in complementary pairs")
        return type(self)(self._shown, self._frames[index])


def checked_count(count: int, most: int) -> int:
    """A number of patterns between 1 and the most that there are."""
    if not isinstance(count, Integral) or not 1 <= count <= most:
        raise InputError(f"the count of patterns must be a whole number from 1 to {most:,}, not {count}")
    return int(count)


def count_of(count: int | None, ratio: float | None, pixels: int, most: int) -> int:
    """The number of patterns that a count or a ratio asks for; with neither, the full set."""
    if count is not None and ratio is not None:
        raise InputError("give the count of patterns or their ratio, not both")
    if ratio is not None:
        return share_of(pixels, ratio)
    return most if count is None else checked_count(count, most)


def held_out_of_fine(fineness: Array, share: float, rng: "np.random.Generator", among: Array | None = None) -> Array:
    """A random share of the patterns, but none of the coarsest: they hold most of the light and nothing predicts it."""
    held = rng.random(len(fineness)) < share
    coarsest = np.argsort(fineness, kind="stable")[: np.clip(len(held) // 8, 1, _MOST_PROTECTED)]
    held[coarsest if among is None else coarsest[among[coarsest]]] = False
    return held


def held_out_of_stored(roughness: Array, pixels: int, share: float, rng: "np.random.Generator") -> Array:
    """The same for any patterns, of which only those far smoother than chance can count as coarse.

    ``roughness`` is the mean squared step between neighbouring pixels over twice the variance: 1 for a random pattern.
    """
    is_smooth = roughness < 1 - _CHANCE / sqrt(pixels)
    return held_out_of_fine(roughness, share, rng, is_smooth)


def pair_layouts(count: int) -> Iterator[tuple[Array, Array]]:
    """The positions of partners in each usual order: neighbours, two apart (four phase steps), and half a run apart."""
    positions = np.arange(count)
    for gap in (1, 2, count // 2):
        if gap and count >= 2 * gap and count % (2 * gap) <= 1:
            first = positions[(positions // gap % 2 == 0) & (positions + gap < count)]
            yield first, first + gap
