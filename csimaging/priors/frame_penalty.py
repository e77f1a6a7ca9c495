"""A frame's norm on an array of any shape, by the compiled pass over each plane of its last two axes."""

from collections.abc import Iterator, Sequence
from copy import copy
from functools import cached_property, reduce
from itertools import product
from math import prod

import numpy as np

from csimaging._kernels.frames import DUAL_NORM, DUAL_STEP, MODULI, TAPS, room_needed, sweep
from csimaging._kernels.simd import padded_length, roomy_zeros
from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.solvers.penalty import Penalty

Taps = tuple[float, ...]
# A filter for each axis.
Band = tuple[Taps, ...]
IDENTITY: Taps = (1.0,)


class FramePenalty(Penalty):
    """Σ_groups Σ_pixels weight · |Hx|, with periodic edges. Each group is a list of bands that share one modulus.

    Each way of filtering the leading axes is applied here, and the kernel sees its result as one more layer.
    """

    def __init__(self, groups: Sequence[Sequence[Band]], weights: Sequence[float], shape: Shape) -> None:
        self.groups, self.weights, self.shape = groups, weights, shape
        if not all(0 < len(taps) <= TAPS for group in groups for band in group for taps in band):
            raise InputError(f"a filter of a frame has 1 to {TAPS} taps")
        self._leading, self._plane = shape[:-2], (1, *shape)[-2:]
        bands = [band for group in groups for band in group]
        self._layers = list(dict.fromkeys(band[:-2] for band in bands))
        in_plane = [(IDENTITY, *band)[-2:] for band in bands]
        taps = list(dict.fromkeys(taps for pair in in_plane for taps in pair))
        self._filters = np.array([np.pad(np.array(each, float), (0, TAPS - len(each))) for each in taps])
        self._bands = [
            (self._layers.index(band[:-2]), *map(taps.index, pair)) for band, pair in zip(bands, in_plane, strict=True)
        ]
        self._width = padded_length(self._plane[1])
        self._set_weights(np.ones((*[1] * len(self._leading), 1, 1, self._plane[1]), np.float32))

    @cached_property
    def gram(self) -> Array:  # type: ignore[override]
        bands = [band for group in self.groups for band in group]
        *first, last = (
            np.array([_power(band[axis], length) for band in bands]) for axis, length in enumerate(self.shape)
        )
        rest = reduce(lambda a, b: (a[:, :, None] * b[:, None]).reshape(len(a), -1), first, np.ones((len(bands), 1)))
        return np.einsum("bi,bj->ij", rest, last).reshape(self.shape)

    def value(self, x: Array) -> float:
        return sum(self._sweep(MODULI, x, np.empty((*self._leading, 0, 0, 0), x.real.dtype))[0])

    def moduli(self, x: Array) -> Array:
        """|Hx|, as (*leading axes, row, group, column)."""
        moduli = np.empty((*self._leading, self._plane[0], len(self.groups), self._width), x.real.dtype)
        self._sweep(MODULI, x, moduli)
        return moduli[..., : self._plane[1]]

    def with_emphasis(self, emphasis: Array) -> Penalty:
        other = copy(self)
        other._set_weights(emphasis)
        return other

    def new_dual(self, x: Array) -> Array:
        channels = len(self._bands) * (1 + np.iscomplexobj(x))
        return roomy_zeros((*self._leading, self._plane[0], channels, self._width), x.real.dtype)

    def dual_step(self, x: Array, dual: Array, step: float, relaxation: float) -> Array:
        return self._sweep(DUAL_STEP, x, dual, step, relaxation)[1]

    def dual_norm(self, x: Array, dual: Array) -> float:
        return max(self._sweep(DUAL_NORM, x, dual, 1.0)[0])

    def _set_weights(self, emphasis: Array) -> None:
        weights = np.array(self.weights, np.float32)[:, None] * emphasis
        self.weight_energy = float(np.square(weights).mean(dtype=np.float64)) * prod(self.shape) * len(self.groups)
        self._weights = np.pad(weights, [(0, 0)] * (weights.ndim - 1) + [(0, self._width - self._plane[1])])
        self._tables: dict[np.dtype, tuple[Array, ...]] = {}

    def _sweep(
        self, action: int, x: Array, state: Array, step: float = 0.0, relaxation: float = 0.0
    ) -> tuple[list[float], Array]:
        """What the kernel returns for each plane, and the image that it synthesises."""
        x, precision = np.require(x, requirements=["C", "W"]), x.real.dtype
        weights, filters, channels, starts, room = self._tables_for(x.dtype)
        steps = float(step), float(relaxation)

        def run(index: Shape, layers: Array, result: Array) -> float:
            image, made = (array.view(precision).reshape(*self._plane, -1) for array in (layers, result))
            own = weights[tuple(at % length for at, length in zip(index, weights.shape, strict=False))]
            return sweep(action, image, made, state[index], own, filters, channels, starts, room, *steps)

        if self._layers == [(IDENTITY,) * len(self._leading)]:
            out = np.empty_like(x)
            return [run(index, x[index], out[index]) for index in np.ndindex(self._leading)], out
        out, found = np.zeros_like(x), []
        layers, result = np.empty((2, *self._plane, len(self._layers)), x.dtype)
        for index in np.ndindex(self._leading):
            terms = [list(self._terms(layer, index)) for layer in self._layers]
            for layer, its in enumerate(terms):
                layers[..., layer] = reduce(np.add, (tap * x[place] for tap, place in its))
            found.append(run(index, layers, result))
            for layer, its in enumerate(terms if action == DUAL_STEP else []):
                made = np.ascontiguousarray(result[..., layer])
                for tap, place in its:
                    out[place] += tap * made
        return found, out

    def _terms(self, layer: Band, index: Shape) -> Iterator[tuple[float, Shape]]:
        """Each tap of a filter of the leading axes, with the plane that it reads."""
        for taps in product(*map(enumerate, layer)):
            place = zip(index, taps, self._leading, strict=True)
            yield float(prod(tap for _, tap in taps)), tuple((at + lag) % length for at, (lag, _), length in place)

    def _tables_for(self, dtype: np.dtype) -> tuple[Array, ...]:
        if dtype not in self._tables:
            parts, precision = 1 + (dtype.kind == "c"), np.finfo(dtype).dtype
            channels = np.array(
                [(parts * layer + part, *rest) for layer, *rest in self._bands for part in range(parts)]
            )
            starts = np.cumsum([0, *(len(group) * parts for group in self.groups)])
            length = room_needed(self._plane, parts * len(self._layers), len(self._filters), len(channels))
            weights, filters = (np.ascontiguousarray(table, precision) for table in (self._weights, self._filters))
            self._tables[dtype] = weights, filters, channels, starts, roomy_zeros((length,), precision)
        return self._tables[dtype]


def _power(taps: Taps, length: int) -> Array:
    """A filter's squared frequency response, exactly zero where rounding alone keeps it from that."""
    response = np.abs(np.exp(2j * np.pi * np.outer(np.fft.fftfreq(length), np.arange(len(taps)))) @ np.array(taps))
    return np.where(response > 1e-14 * np.abs(taps).sum(), response**2, 0)
