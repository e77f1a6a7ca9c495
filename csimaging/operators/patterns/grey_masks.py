"""A single-pixel camera whose masks have grey levels, held as a dense matrix."""

from functools import cached_property
from typing import Self

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import operand
from csimaging.operators.adapters import as_map
from csimaging.operators.base import LinearMap
from csimaging.operators.patterns.pattern_map import PatternMap, held_out_of_stored, pair_layouts

# Two masks rounded to 8 bits apart may sum to one level more or less than white.
_ROUNDING = 2.5 / 255


class GreyMaskMap(PatternMap):
    """yₖ = Σ masks[k] · x, for real masks (reading, row, column), kept in single precision."""

    def __init__(self, masks: Array) -> None:
        super().__init__(masks.shape[1:], masks.shape[:1], np.float64)
        with np.errstate(over="ignore"):
            self._masks = np.ascontiguousarray(masks, np.float32)
        low, high = self._masks.min(), self._masks.max()
        if not np.isfinite([low, high]).all():
            raise InputError("the patterns hold NaN or infinite values")
        self.signed = bool(low < 0)
        self._matrix = as_map(self._masks.reshape(self.shape))

    def forward(self, x: Array) -> Array:
        return self._matrix.forward(operand(x, self.dims).ravel())

    def adjoint(self, y: Array) -> Array:
        return self._matrix.adjoint(operand(y, self.dimsd)).reshape(self.dims)

    def columns(self, index: Array) -> Array:
        return self._matrix.columns(index)

    def column_norms(self) -> Array | None:
        return self._matrix.column_norms()

    def complementary_pairs(self) -> tuple[LinearMap, Array, Array] | None:
        masks = self._masks
        for a, b in pair_layouts(len(masks)):
            white = np.median(masks[a[0]] + masks[b[0]])
            slack = _ROUNDING * max(abs(masks[a[0]]).max(), abs(masks[b[0]]).max())
            if all(abs(masks[i] + masks[j] - white).max() <= slack for i, j in zip(a, b, strict=True)):
                return GreyMaskMap(masks[a] - masks[b]), a, b
        return None

    def hold_out(self, share: float, rng: "np.random.Generator") -> Array:
        return held_out_of_stored(self._roughness, self.shape[1], share, rng)

    @cached_property
    def _roughness(self) -> Array:
        def of(mask: Array) -> float:
            steps = np.concatenate([np.diff(mask, axis=axis).ravel() for axis in range(mask.ndim)], dtype=np.float64)
            return float(np.mean(steps**2) / (2 * mask.var(dtype=np.float64))) if steps.any() else 0.0

        return np.array([of(mask) for mask in self._masks])

    def _patterns_at(self, index: Array) -> Array:
        return self._masks[index]

    def _subset(self, index: Array, signed: bool) -> Self:
        return type(self)(self._masks[index] if signed == self.signed else 2 * self._masks[index] - 1)
