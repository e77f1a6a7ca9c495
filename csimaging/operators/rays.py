"""The rays of a tomograph, and their sums through a picture by Joseph's method."""

from dataclasses import dataclass

import numpy as np

from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape

# A step along a ray takes about this share of the time of a pixel in other work.
_STEP_COST = 1 / 32


@dataclass(frozen=True, eq=False)
class Beam:
    """At angle θ, in degrees, a pixel falls on bin centre + g · (column cos θ − row sin θ), counted from the axis.

    g is 1 for a parallel beam. A fan's source lies at ``source_distance`` along (cos θ, sin θ), and its bins are one
    pixel wide at the axis.
    """

    angles: Array
    bins: int
    centre: float
    source_distance: float | None

    @property
    def offsets(self) -> Array:
        """How far from the axis each bin lies."""
        return np.arange(self.bins) - self.centre

    @property
    def fan_angles(self) -> Array:
        """The angle of each bin's ray to the central one, in radians."""
        return np.arctan(self.offsets / (self.source_distance or np.inf))


class Rays:
    """A steep ray takes two pixels from each row, and any other from each column."""

    def __init__(self, beam: Beam, shape: Shape) -> None:
        views, offsets = np.deg2rad(beam.angles)[:, None], beam.offsets
        heading = views - beam.fan_angles
        # As (row, column): where each ray passes the axis's own plane, and its direction.
        points = np.array([shape[0] // 2 - offsets * np.sin(views), shape[1] // 2 + offsets * np.cos(views)])
        directions = np.array([np.cos(heading), np.sin(heading)])
        is_flat = np.abs(directions[1]) > np.abs(directions[0])
        (along, across), (step, drift) = (np.where(is_flat, each[::-1], each) for each in (points, directions))
        slopes = (drift / step).ravel()
        # Each line is padded with one zero before it.
        tables = across.ravel() + 1 - slopes * along.ravel(), slopes, 1 / np.abs(step)
        self._tables = {code: [table.astype(code) for table in tables] for code in "fd"}
        is_first = np.ones(is_flat.shape, bool)
        is_first[:, 1:] = is_flat[:, 1:] != is_flat[:, :-1]
        firsts = np.flatnonzero(is_first)
        self._runs = np.column_stack([is_flat.ravel()[firsts], firsts, np.append(firsts[1:], is_flat.size)])
        self._shape, self._bins = shape, beam.bins
        self._work = round(_STEP_COST * is_flat.size * max(shape))

    def project(self, x: Array) -> Array:
        """The sums of a real picture, (view, bin)."""
        planes, lengths = self._planes(x.dtype), self._tables[x.dtype.char][2]
        (rows, columns), sums = self._shape, np.zeros(lengths.shape, x.dtype)
        planes[0, :rows, 1 : columns + 1], planes[1, :columns, 1 : rows + 1] = x, x.T
        pieces = slices(len(self._runs), threads(self._work))
        in_parallel(lambda runs: self._trace(False, planes, sums, runs, slice(0, len(planes[0]))), pieces, self._work)
        return np.multiply(sums, lengths, out=sums)

    def spread(self, y: Array) -> Array:
        """The adjoint of ``project``."""
        planes, values, (rows, columns) = self._planes(y.dtype), y * self._tables[y.dtype.char][2], self._shape
        pieces = slices(len(planes[0]), threads(self._work))
        in_parallel(lambda lines: self._trace(True, planes, values, slice(None), lines), pieces, self._work)
        return planes[0, :rows, 1 : columns + 1] + planes[1, :columns, 1 : rows + 1].T

    def _planes(self, dtype: np.dtype) -> Array:
        """Room for the picture and its transpose."""
        return np.zeros((2, max(self._shape), max(self._shape) + 3), dtype)

    def _trace(self, is_adjoint: bool, planes: Array, sums: Array, runs: slice, lines: slice) -> None:
        from csimaging._kernels.projection import trace_rays

        starts, slopes, _ = self._tables[planes.dtype.char]
        extent = np.array([*self._shape, lines.start, lines.stop])
        scratch = np.empty(self._bins, np.uint32), np.empty(self._bins, planes.dtype)
        trace_rays(is_adjoint, planes, sums.reshape(-1), self._runs[runs], starts, slopes, extent, *scratch)
