"""An acquisition made ready for the solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.grid import MAP_SET, Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.io.scanners.readouts import middle
from csimaging.operators.base import LinearMap
from csimaging.operators.products import reshaped
from csimaging.operators.stacks import BlockDiagonal


@dataclass(frozen=True, eq=False)
class Prepared:
    """The problem y = Ax + z with white noise, and the way from x back to the picture."""

    A: LinearMap
    y: Array
    # The level of z, or None if it must be estimated.
    sigma: float | None
    # What was done to the measurements.
    notes: tuple[str, ...] = ()
    # The picture is gain · x, with its last axes cut down to their central ``crop``. The gain broadcasts against x.
    gain: Array | None = None
    crop: Shape | None = None
    # What a figure shows of the sampling, if not A's own picture of it.
    sampling: Array | None = None
    # Each failed check that the data are what they are taken for.
    warnings: tuple[str, ...] = ()
    # The axes of x, where A does not tell them.
    grid: Grid | None = field(default=None, kw_only=True)
    # The red, green and blue of each frame of x, if the picture is (row, column, colour).
    colours: Array | None = field(default=None, kw_only=True)
    # What makes one image of x, if that has an image for each set of coil maps.
    combine: Callable[[Array], Array] | None = field(default=None, kw_only=True)
    # The whole field of view, if x is only its centre. The rest is zero.
    field_shape: Shape | None = field(default=None, kw_only=True)
    # The noise model, if the instrument has found it and whitened y already.
    noise: str | None = field(default=None, kw_only=True)
    # The linear x, if not the one that A gives, as where A has weights.
    linear: Array | None = field(default=None, kw_only=True)
    # As in a Reconstruction.
    report_entries: dict[str, Any] = field(default_factory=dict, kw_only=True)

    def solve(self, **options: Any) -> Reconstruction:
        """The result for x. The options are those of `csimaging.reconstruct`."""
        from csimaging.imaging import reconstruct

        if self.grid is not None:
            options["shape"] = self.grid
        if self.noise is None:
            return reconstruct(self.A, self.y, sigma=self.sigma, **options)
        options["noise"] = "gaussian"
        result = reconstruct(self.A, self.y, sigma=self.sigma, **options)
        if result.noise is None:
            return result
        choices = result.choices | {"noise": self.noise}
        return replace(result, noise=self.noise, choices=choices)

    def picture(self, x: Array) -> Array:
        """The picture that x stands for, in the data's units."""
        if self.combine is not None:
            x = self.combine(x)
        if self.gain is not None:
            x = (x * self.gain).astype(np.result_type(x, np.float32 if self.gain.dtype == bool else np.complex64))
        if self.field_shape is not None:
            centre, x = x, np.zeros(self.field_shape, x.dtype)
            x[tuple(map(middle, x.shape, centre.shape))] = centre
        kept = (*x.shape[: x.ndim - len(self.crop or ())], *(self.crop or ()))
        x = x[tuple(map(middle, x.shape, map(min, x.shape, kept)))]
        if self.colours is not None:
            x = np.tensordot(x, self.colours, (0, 0)).astype(x.dtype)
        return np.ascontiguousarray(x)

    def finish(self, solved: Reconstruction) -> Reconstruction:
        """The result for the picture, from that for x."""
        return replace(
            solved,
            image=self.picture(solved.image),
            linear=self.picture(solved.linear if self.linear is None else self.linear),
            solution=self.picture(solved.solution),
            parts={name: self.picture(part) for name, part in solved.parts.items()},
            error_map=None if solved.error_map is None else self._picture_error(solved.image, solved.error_map),
            notes=(*self.notes, *solved.notes),
            report_entries=self.report_entries | solved.report_entries,
            joined=tuple(name for name in solved.joined if name != MAP_SET),
            sampling=solved.sampling if self.sampling is None else self.sampling,
        )

    def _picture_error(self, x: Array, error: Array) -> Array:
        """The error of the picture's magnitude, from that of x."""
        if self.colours is not None:
            return np.sqrt(np.abs(replace(self, colours=self.colours**2).picture(error**2)))
        if self.combine is not None:
            # Every set holds the error of their joint magnitude, so the first stands for all.
            error = error * (np.arange(len(x)) == 0).reshape(-1, *(1,) * (x.ndim - 1)).astype(x.dtype)
        return np.abs(self.picture(error))


def stacked(pictures: Sequence[Prepared], shape: Shape) -> Prepared:
    """One problem for all of these, whose x has this shape and holds theirs in C order."""
    first, gain = pictures[0], None
    if any(each.gain is not None for each in pictures):
        gains = [np.broadcast_to(1 if each.gain is None else each.gain, each.A.dims) for each in pictures]
        gain = np.reshape(gains, shape)
    levels = [each.sigma for each in pictures if each.sigma is not None]
    linears = [each.linear for each in pictures if each.linear is not None]
    return Prepared(
        reshaped(BlockDiagonal([each.A for each in pictures]), shape),
        np.concatenate([each.y.ravel() for each in pictures]),
        float(np.median(levels)) if len(levels) == len(pictures) else None,
        tuple(note for note in first.notes if all(note in each.notes for each in pictures)),
        gain,
        first.crop,
        first.sampling,
        tuple(dict.fromkeys(text for each in pictures for text in each.warnings)),
        noise=first.noise,
        linear=np.reshape(linears, shape) if len(linears) == len(pictures) else None,
        report_entries=first.report_entries,
    )
