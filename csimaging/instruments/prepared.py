"""An acquisition made ready for the solver."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.reconstruction import Reconstruction
from csimaging.io.scanners.readouts import middle
from csimaging.operators.base import LinearMap


@dataclass(frozen=True, eq=False)
class Prepared:
    """The problem y = Ax + z with white noise, and the way from x back to the picture."""

    A: LinearMap
    y: Array
    # The level of z, or None if it must be estimated.
    sigma: float | None
    # What was done to the measurements.
    notes: tuple[str, ...] = ()
    # The picture is gain · x, cut down to its central ``crop``.
    gain: Array | None = None
    crop: Shape | None = None
    # What a figure shows of the sampling, if not A's own picture of it.
    sampling: Array | None = None
    # Each failed check that the data are what they are taken for.
    warnings: tuple[str, ...] = ()

    def solve(self, **options: Any) -> Reconstruction:
        """The result for x. The options are those of `csimaging.reconstruct`."""
        from csimaging.imaging import reconstruct

        return reconstruct(self.A, self.y, sigma=self.sigma, **options)

    def picture(self, x: Array) -> Array:
        """The picture that x stands for, in the data's units."""
        if self.gain is not None:
            x = (x * self.gain).astype(np.result_type(x, np.complex64))
        return np.ascontiguousarray(x[tuple(map(middle, x.shape, map(min, x.shape, self.crop or ())))])

    def finish(self, solved: Reconstruction) -> Reconstruction:
        """The result for the picture, from that for x."""
        return replace(
            solved,
            image=self.picture(solved.image),
            linear=self.picture(solved.linear),
            solution=self.picture(solved.solution),
            parts={name: self.picture(part) for name, part in solved.parts.items()},
            notes=self.notes,
            sampling=solved.sampling if self.sampling is None else self.sampling,
        )
