"""A single-pixel camera that shows sinusoidal fringes, on the FFT."""

from math import lcm, prod
from typing import Self

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft

from csimaging._typing import Array, Shape
from csimaging.operators._checks import Size, as_plane, float_dtype, operand
from csimaging.operators.base import LinearMap
from csimaging.operators.patterns.pattern_map import PatternMap, count_of, held_out_of_fine

WHITE = 255


class FringeMap(PatternMap):
    """yₖ = Σ patterns[k] · x, for fringes (1 + cos(2π f·r + φ))/2 in 8 bits, or 2P − 1 if ``signed``.

    Frequencies f rise from zero, each at φ = 0 and then π/2, so the full set has one pattern a pixel. Their
    complements are the phases π and 3π/2. The map has each rounded fringe's exact mean, amplitude and phase, and
    leaves out only the harmonics that rounding makes.
    """

    def __init__(
        self,
        shape: Size,
        *,
        count: int | None = None,
        ratio: float | None = None,
        signed: bool = False,
        dtype: DTypeLike = np.float64,
    ) -> None:
        dims = as_plane(shape)
        fringes = _rising_fringes(dims)[:, : count_of(count, ratio, prod(dims), prod(dims))]
        self._store(dims, fringes.copy(), bool(signed), dtype)

    def _store(self, dims: Shape, fringes: Array, signed: bool, dtype: DTypeLike) -> None:
        """``fringes`` has three rows: cycles down the picture, cycles across it, and quarter turns of phase."""
        super().__init__(dims, (fringes.shape[1],), float_dtype(dtype))
        self.signed, self._fringes = signed, fringes
        down, across, quarters = fringes
        self._bins = down * dims[1] + across
        periods = np.lcm(dims[0] // np.gcd(down, dims[0]), dims[1] // np.gcd(across, dims[1]))
        kinds, kind = np.unique(2 * periods + quarters, return_inverse=True)
        means, gains = np.array([_mean_and_gain(*divmod(int(code), 2)) for code in kinds]).T
        self._mean = (2 * means.real - 1 if signed else means.real)[kind]
        self._gain = (2 * gains if signed else gains)[kind]

    def forward(self, x: Array) -> Array:
        x = operand(x, self.dims)
        if x.dtype.kind == "c":
            return self.forward(x.real) + 1j * self.forward(x.imag)
        spectrum = fft.fft2(x).ravel()
        return (self._mean * spectrum[0].real + (self._gain.conj() * spectrum[self._bins]).real).astype(x.dtype)

    def adjoint(self, y: Array) -> Array:
        y = operand(y, self.dimsd)
        if y.dtype.kind == "c":
            return self.adjoint(y.real) + 1j * self.adjoint(y.imag)
        return self._waves(self._bins, self._gain * y, y.dtype) + float(self._mean @ y)

    def column_norms(self) -> Array:
        # (m + Re g·w)² = m² + |g|²/2 + Re 2mg·w + Re g²w²/2, and w² is the wave of twice the frequency.
        down, across, _ = self._fringes
        doubled = 2 * down % self.dims[0] * self.dims[1] + 2 * across % self.dims[1]
        weights = np.concatenate([2 * self._mean * self._gain, self._gain**2 / 2])
        squares = self._waves(np.concatenate([self._bins, doubled]), weights, np.dtype(np.float64))
        return np.sqrt(np.maximum(squares + np.sum(self._mean**2 + abs(self._gain) ** 2 / 2), 0)).ravel()

    def hold_out(self, share: float, rng: "np.random.Generator") -> Array:
        return held_out_of_fine(_fineness(self._fringes[0], self._fringes[1], self.dims), share, rng)

    def without(self, held: Array) -> LinearMap:
        return self.take(~held)

    def _waves(self, bins: Array, weights: Array, dtype: np.dtype) -> Array:
        """Re Σ weight · exp(2πi f·r)."""
        spectrum = np.zeros(self.shape[1], np.result_type(dtype, np.complex64))
        np.add.at(spectrum, bins, weights.astype(spectrum.dtype, copy=False))
        return np.ascontiguousarray(fft.ifft2(spectrum.reshape(self.dims), norm="forward", overwrite_x=True).real)

    def _patterns_at(self, index: Array) -> Array:
        height, width = self.dims
        turn = 4 * lcm(height, width)
        down, across, quarters = self._fringes[:, index, None, None]
        rows, columns = np.arange(height)[:, None] * (turn // height), np.arange(width) * (turn // width)
        shares = _levels(down * rows + across * columns + quarters * (turn // 4), turn) / WHITE
        return 2 * shares - 1 if self.signed else shares

    def _subset(self, index: Array, signed: bool) -> Self:
        subset = type(self).__new__(type(self))
        subset._store(self.dims, self._fringes[:, index], signed, self.dtype)
        return subset


def _levels(phase: Array, turn: int) -> Array:
    """The grey level at phase/turn of a cycle. The second half mirrors the first, so opposite phases sum to white."""
    half, within = np.divmod(phase % turn, turn // 2)
    # The nudge settles the tie at 127.5 the same way on every machine.
    level = np.floor(WHITE / 2 * (1 + np.cos(2 * np.pi * within / turn)) + 0.5 + 1e-9)
    return np.where(half, WHITE - level, level)


def _mean_and_gain(period: int, quarters: int) -> tuple[complex, complex]:
    """The m and g for which m + Re(g·exp(iθ)) is nearest to the rounded fringe."""
    spectrum = fft.fft(_levels(4 * np.arange(period) + quarters * period, 4 * period) / WHITE, norm="forward")
    return spectrum[0], 0 if period == 1 else spectrum[1] * (1 if period == 2 else 2)


def _fineness(down: Array, across: Array, dims: Shape) -> Array:
    """The squared frequency, scaled to whole numbers."""
    height, width = dims
    return (np.minimum(down, height - down) * width) ** 2 + (np.minimum(across, width - across) * height) ** 2


def _rising_fringes(dims: Shape) -> Array:
    """One of each two opposite frequencies. One that is its own opposite has no sine."""
    bins = np.arange(prod(dims))
    down, across = np.divmod(bins, dims[1])
    opposite = -down % dims[0] * dims[1] + -across % dims[1]
    first = np.minimum(bins, opposite)
    rising = np.lexsort((bins, first, _fineness(down, across, dims)))
    return np.stack([*np.divmod(first, dims[1]), bins > opposite])[:, rising]
