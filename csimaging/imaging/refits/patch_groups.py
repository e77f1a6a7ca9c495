"""A non-local denoiser: like patches are grouped, and each group is shrunk towards low rank."""

from itertools import product
from math import sqrt

import numpy as np

from csimaging._kernels.groups import GROUP, match_patches, room_needed, shrink_groups
from csimaging._kernels.simd import LANES, roomy_zeros
from csimaging._threads import in_parallel, slices, threads
from csimaging._typing import Array, Shape

# Groups whose channels are analysed at once, and the patches of each that count.
_BATCH, _SAMPLED_PATCHES = 128, 12
# The groups are shrunk in this many pieces, each of which adds up an image of its own.
_PIECES = 8
_TRACE = 1e-8


class PatchGroups:
    """The groups of an array (channel, *shape). All channels share them, and are turned into principal components.

    A patch of size ``patch`` starts every ``stride`` pixels. Similar ones are sought within ``reach`` along each axis
    but the last, and within 16 pixels along that.
    """

    def __init__(self, shape: Shape, patch: Shape, stride: Shape, reach: Shape) -> None:
        self._shape, self._patch = shape, tuple(map(min, patch, shape))
        self._stride, self._margins = stride, (*reach, LANES)
        self._padded = tuple(length + 2 * margin for length, margin in zip(shape, self._margins, strict=True))
        self._inside = self._box(shape)
        self._steps = np.cumprod([1, *self._padded[:0:-1]])[::-1]
        self._offsets = np.array(list(np.ndindex(self._patch))) @ self._steps
        # Near strips come first, as they hold the best candidates and so spare the sorting.
        lags = sorted(product(*(range(-far, far + 1) for far in reach)), key=lambda lag: np.square(lag).sum())
        self._strips = np.array(lags, np.intp) @ self._steps[:-1] - LANES
        self._barred = np.full(self._padded, 1e31, np.float32)
        self._barred[self._box(tuple(np.subtract(shape, self._patch) + 1))] = 0
        self._groups, self._mixes, self._matches = np.zeros((0, GROUP), np.intp), np.zeros((0, 0, 0), np.float32), 0

    def match(self, guide: Array) -> None:
        """Find the groups in this array. Their first patches lie elsewhere each time, so that no grid shows."""
        sides = zip(self._shape, self._patch, self._stride, self._margins, strict=True)
        starts = [
            margin + np.unique(np.r_[0, self._matches * (1 + axis) % stride : length - size : stride, length - size])
            for axis, (length, size, stride, margin) in enumerate(sides)
        ]
        corners = np.ravel_multi_index(np.ix_(*starts), self._padded).ravel()
        groups = self._groups = np.empty((len(corners), GROUP), np.intp)
        planes, barred = self._planes(_leading_components(guide)), self._barred.ravel()

        def find(part: slice) -> None:
            match_patches(planes, barred, corners[part], self._offsets, self._strips, groups[part])

        in_parallel(find, slices(len(corners), 4 * threads(guide.size)), guide.size)
        self._matches += 1
        if len(guide) > 1:
            self._mixes = self._principal_components(guide)

    def denoise(self, x: Array, level: float) -> Array:
        """x without noise of this level in each real part."""
        planes, parts = self._planes(x), 1 + np.iscomplexobj(x)
        # Half of the largest energy that such noise gives a group.
        knee = parts * level**2 * (sqrt(GROUP) + sqrt(len(self._offsets))) ** 2 / 2

        def shrink(part: slice) -> tuple[Array, Array]:
            total, weights = np.zeros_like(planes), np.zeros(planes.shape[1], np.float32)
            workspace = roomy_zeros((room_needed(len(planes), len(self._offsets)),), np.float32)
            shrink_groups(
                planes, self._groups[part], self._offsets, self._mixes[part], parts, knee, total, weights, workspace
            )
            return total, weights

        (total, corners), *rest = in_parallel(shrink, slices(len(self._groups), _PIECES), x.size)
        for more, more_corners in rest:
            total += more
            corners += more_corners
        weights = corners.reshape(self._padded)
        for axis, size in enumerate(self._patch):
            along, before = np.moveaxis(weights, axis, 0), np.moveaxis(weights.copy(), axis, 0)
            for lag in range(1, size):
                along[lag:] += before[:-lag]
        # Where the stride is longer than a patch, a pixel may lie in no group. It stays as it is.
        total, weights = (total + _TRACE * planes).reshape(-1, *self._padded), weights[self._inside] + _TRACE
        mean = total[:, *self._inside] / weights
        return (mean if parts == 1 else mean[::2] + 1j * mean[1::2]).astype(x.dtype, copy=False)

    def _box(self, size: Shape) -> tuple[slice, ...]:
        return tuple(slice(margin, margin + length) for margin, length in zip(self._margins, size, strict=True))

    def _planes(self, x: Array) -> Array:
        parts = [x.real, x.imag] if np.iscomplexobj(x) else [x]
        planes = roomy_zeros((len(x), len(parts), *self._padded), np.float32)
        for number, part in enumerate(parts):
            planes[:, number][:, *self._inside] = part
        return planes.reshape(len(x) * len(parts), -1)

    def _principal_components(self, x: Array) -> Array:
        """For each group, the real matrix that turns its planes into those of its components, strongest first."""
        pixels = np.zeros((*self._padded, len(x)), "F" if np.iscomplexobj(x) else "f")
        pixels[self._inside] = np.moveaxis(x, 0, -1)
        pixels = pixels.reshape(-1, len(x))

        def components(first: int) -> Array:
            places = self._groups[first : first + _BATCH, :_SAMPLED_PATCHES, None] + self._offsets
            samples = pixels[places.reshape(len(places), -1)]
            return np.linalg.eigh(samples.conj().mT @ samples)[1][..., ::-1].mT

        mix = np.concatenate(in_parallel(components, range(0, len(self._groups), _BATCH), x.size))
        if not np.iscomplexobj(x):
            return np.ascontiguousarray(mix)
        blocks = np.array([[mix.real, -mix.imag], [mix.imag, mix.real]])
        return np.ascontiguousarray(blocks.transpose(2, 3, 0, 4, 1)).reshape(len(mix), 2 * len(x), -1)


def _leading_components(x: Array, count: int = 4) -> Array:
    """A few principal components of the channels, which hold most of their energy, as matching on all would be slow."""
    if len(x) <= count:
        return x
    flat = x.reshape(len(x), -1)
    return np.tensordot(np.linalg.eigh(flat @ flat.conj().T)[1][:, -count:].conj().T, x, 1)
