"""AᴴA for coils under a Cartesian mask, compiled.

Eight columns at a time are weighted by a coil and transformed along the phase-encoding axis, without leaving the
first-level cache. Only the lines that were sampled are kept, and only a mask that varies along them needs the second
transform.
"""

import numpy as np
from scipy import fft

from csimaging._kernels.fft_blocks import LANES
from csimaging._kernels.lines import from_lines, to_lines
from csimaging._threads import in_parallel
from csimaging._typing import Array
from csimaging.operators.kspace.toeplitz import aligned_floats, plan_axis


class LineNormal:
    """Σ_c conj(maps[c]) · ifft2(diagonal · fft2(maps[c] · x)) in single precision, by lines that ``axis`` counts.

    With maps (coil, set, row, column), x has an image for each set, and a coil sees the sum of their products.
    """

    def __init__(self, maps: Array, diagonal: Array, axis: int) -> None:
        self._axis, lines = axis, np.moveaxis(diagonal, axis, 0)
        self._plan, order = plan_axis(len(lines))
        self._places = np.flatnonzero(lines[order].any(axis=1))
        self._gains = (lines[order[self._places]] / len(lines)).astype(np.float32)
        self._whole = bool((self._gains == self._gains[:, :1]).all())
        self._maps = np.stack([self._strips(coil) for coil in maps])

    @classmethod
    def of(cls, maps: Array, diagonal: Array | None) -> "LineNormal | None":
        """The operator for this Fourier diagonal, or None if it has no side of a length that suits."""
        if diagonal is None or diagonal.ndim != 2:
            return None
        # Such a length has no prime factor but 2, 3 and 5.
        axes = [axis for axis, length in enumerate(diagonal.shape) if length > 1 and 30**14 % length == 0]
        return cls(maps, diagonal, min(axes, key=lambda axis: diagonal.any(axis=1 - axis).mean())) if axes else None

    def apply(self, x: Array) -> Array:
        """AᴴAx."""
        strips, half = self._strips(x), len(self._maps) // 2
        total, rest = in_parallel(
            lambda: self._through(strips, self._maps[:half]), lambda: self._through(strips, self._maps[half:]), x.size
        )
        total += rest
        lines, width = x.shape[self._axis - 2], x.shape[-1 - self._axis]
        images = total.reshape(len(total), -1, lines, LANES).swapaxes(1, 2).reshape(len(total), lines, -1)
        return np.ascontiguousarray(np.moveaxis(images[..., :width], 1, 1 + self._axis)).reshape(x.shape)

    def _through(self, strips: Array, maps: Array) -> Array:
        total, floats = np.zeros_like(strips), aligned_floats((2 * strips.shape[2],))
        padded = np.empty((len(self._places), strips.shape[1] * LANES), np.complex64)
        lines, room = padded[:, : self._gains.shape[1]], (floats.view(np.complex64), floats)
        for coil in maps:
            to_lines(strips, coil, padded, self._places, *room, *self._plan)
            if self._whole:
                lines *= self._gains
            else:
                spectra = fft.fft(lines, overwrite_x=True)
                spectra *= self._gains
                lines[:] = fft.ifft(spectra, overwrite_x=True)
            from_lines(total, coil, padded, self._places, *room, *self._plan)
        return total

    def _strips(self, image: Array) -> Array:
        """(set, strip, line × lane), as a new array."""
        images = np.moveaxis(image.reshape(-1, *image.shape[-2:]), 1 + self._axis, 1)
        if spare := -images.shape[2] % LANES:
            images = np.pad(images, ((0, 0), (0, 0), (0, spare)))
        strips = np.array(images.reshape(*images.shape[:2], -1, LANES).swapaxes(1, 2), np.complex64, order="C")
        return strips.reshape(*strips.shape[:2], -1)
