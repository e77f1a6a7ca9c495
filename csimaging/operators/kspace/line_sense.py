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
    """Σ_c conj(maps[c]) · ifft2(diagonal · fft2(maps[c] · x)) in single precision, by lines that ``axis`` counts."""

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
        image = total.reshape(len(total), -1, LANES).swapaxes(0, 1).reshape(x.shape[self._axis], -1)
        return np.ascontiguousarray(np.moveaxis(image[:, : x.shape[1 - self._axis]], 0, self._axis))

    def _through(self, strips: Array, maps: Array) -> Array:
        total, floats = np.zeros_like(strips), aligned_floats((2 * strips.shape[1],))
        padded = np.empty((len(self._places), len(strips) * LANES), np.complex64)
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
        """(strip, line × lane), as a new array."""
        image = np.moveaxis(image, self._axis, 0)
        if spare := -image.shape[1] % LANES:
            image = np.pad(image, ((0, 0), (0, spare)))
        strips = np.array(image.reshape(len(image), -1, LANES).swapaxes(0, 1), np.complex64, order="C")
        return strips.reshape(len(strips), -1)
