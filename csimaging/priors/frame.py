"""Priors that are a weighted ℓ1 norm of shift-invariant, separable filters: gradients, DCT frames, Haar frames."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from csimaging._kernels.frames import DUAL_NORM, DUAL_STEP, MODULI, TAPS, room_needed, sweep
from csimaging._kernels.simd import padded_length, roomy_zeros
from csimaging._typing import Array, Shape

Taps = tuple[float, ...]


@dataclass(frozen=True)
class Group:
    """Bands that share one modulus, each a vertical and a horizontal filter, and the weight of that modulus."""

    bands: tuple[tuple[Taps, Taps], ...]
    weight: float


class FramePrior:
    """Σ_groups Σ_pixels weight · |Hx|, with periodic edges. ``emphasis`` (row, group, column) varies the weights."""

    def __init__(self, groups: Sequence[Group], shape: Shape, emphasis: Array | None = None) -> None:
        self.groups, self.shape = tuple(groups), shape
        taps = list(dict.fromkeys(taps for group in groups for band in group.bands for taps in band))
        self._filters = np.zeros((len(taps), TAPS))
        for row, values in zip(self._filters, taps, strict=True):
            row[: len(values)] = values
        self._bands = [(taps.index(down), taps.index(across)) for group in groups for down, across in group.bands]
        weights = np.array([group.weight for group in groups], np.float32)[None, :, None]
        weights = weights * (np.ones(shape[1], np.float32) if emphasis is None else emphasis)
        self._width = padded_length(shape[1])
        self._weights = np.pad(weights, ((0, 0), (0, 0), (0, self._width - shape[1])))
        self.weight_energy = float(np.square(self._weights).sum(dtype=np.float64)) * shape[0] / len(self._weights)
        self._tables: dict[np.dtype, tuple[Array, Array, Array, Array, Array]] = {}

    @cached_property
    def gram(self) -> Array:
        """The Fourier diagonal of HᴴH."""
        turns = (np.outer(np.arange(self._filters.shape[1]), np.fft.fftfreq(length)) for length in self.shape)
        down, across = (np.abs(self._filters @ np.exp(2j * np.pi * turn)) ** 2 for turn in turns)
        first, second = np.transpose(self._bands)
        gram = np.einsum("bi,bj->ij", down[first], across[second])
        gram[0, 0] = round(gram[0, 0], 12)
        return gram

    def value(self, x: Array) -> float:
        """The prior's norm of x."""
        return self._sweep(MODULI, x, np.empty((0, 0, 0), x.real.dtype))[0]

    def new_dual(self, x: Array) -> Array:
        """A zero dual variable for images like x."""
        return roomy_zeros((self.shape[0], len(self._bands) * (1 + np.iscomplexobj(x)), self._width), x.real.dtype)

    def dual_step(self, x: Array, dual: Array, step: float, relaxation: float) -> Array:
        """With p the feasible point nearest dual + step · Hx: return Hᴴ(2p − dual), and move dual towards p."""
        return self._sweep(DUAL_STEP, x, dual, step, relaxation)[1]

    def dual_norm(self, x: Array, dual: Array) -> float:
        """The largest |dual + Hx| / weight."""
        return self._sweep(DUAL_NORM, x, dual, 1.0)[0]

    def moduli(self, x: Array) -> Array:
        """|Hx|, as (row, group, column)."""
        moduli = np.empty((self.shape[0], len(self.groups), self._width), x.real.dtype)
        self._sweep(MODULI, x, moduli)
        return moduli[..., : self.shape[1]]

    def with_emphasis(self, emphasis: Array) -> "FramePrior":
        """The same filters, with each weight multiplied by an array shaped like ``moduli``."""
        return FramePrior(self.groups, self.shape, emphasis)

    def _sweep(
        self, action: int, x: Array, state: Array, step: float = 0.0, relaxation: float = 0.0
    ) -> tuple[float, Array]:
        x, precision = np.require(x, requirements=["C", "W"]), x.real.dtype
        if x.dtype not in self._tables:
            planes = range(1 + np.iscomplexobj(x))
            channels = np.array([(plane, *band) for band in self._bands for plane in planes])
            starts = np.cumsum([0, *(len(group.bands) * len(planes) for group in self.groups)])
            weights = np.ascontiguousarray(self._weights, precision)
            room = roomy_zeros((room_needed(self.shape, len(planes), len(self._filters), len(channels)),), precision)
            self._tables[x.dtype] = weights, self._filters.astype(precision), channels, starts, room
        out = np.empty_like(x)
        image, result = (array.view(precision).reshape(*self.shape, -1) for array in (x, out))
        return sweep(action, image, result, state, *self._tables[x.dtype], float(step), float(relaxation)), out
