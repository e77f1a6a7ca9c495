"""From the file of a point-spread function to the kernel of a blur."""

from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.instruments.optics.saturation import is_piled_up
from csimaging.io.limits import describe

# A narrower kernel, such as the binomial one, has no room for a floor around its spot.
_NARROWEST = 7
# A floor is told by these quantiles of the values: they lie within this factor, or within this share if it is flat.
_DIM, _WIDEST_FLOOR, _FLAT = (0.05, 0.25), 2.5, 0.05
# The spot stands above its floor by this many noise levels, and by this share of the floor.
_LEAST_PEAK, _LEAST_CONTRAST = 10, 0.25


@dataclass(frozen=True, eq=False)
class Floor:
    """The level that a sensor added to a point-spread function, and the noise on it."""

    level: float
    noise: float


def check(psf: Array, shape: Shape) -> None:
    """Refuse what cannot blur a picture of this shape. ``psf`` is (channel, *space)."""
    if bad := np.count_nonzero(~np.isfinite(psf)):
        raise InputError(f"{bad:,} of the {psf.size:,} values of the point-spread function are NaN or infinite")
    for kernel in psf:
        which = "a colour of the point-spread function" if len(psf) > 1 else "the point-spread function"
        if not kernel.any():
            raise InputError(f"{which} is all zero")
        if kernel.sum() <= 1e-3 * np.abs(kernel).sum():
            raise InputError(f"{which} sums to {kernel.sum():.3g}, so it passes no light")
    sides = _trimmed(psf).shape[1:]
    if any(side > 2 * length + 1 for side, length in zip(sides, shape, strict=True)):
        raise InputError(
            f"the point-spread function is {describe(sides)}, over twice the size of the {describe(shape)} picture; "
            "crop it about its centre, or give --shape if it is on a finer grid"
        )


def kernels(psf: Array) -> Array:
    """Each channel with a sum of 1, and without the zeros around it, which would only widen the solve."""
    psf = _trimmed(psf).astype(float)
    return psf / psf.sum(axis=tuple(range(1, psf.ndim)), keepdims=True)


def floor_of(kernel: Array) -> Floor | None:
    """The dark level, if the dimmest values pile up above zero. A clean tail is smooth and still falling."""
    low, high = np.quantile(kernel, _DIM)
    if min(kernel.shape[-2:]) < _NARROWEST or not 0 < high < _WIDEST_FLOOR * low:
        return None
    sides = [kernel[..., 0, :], kernel[..., -1, :], kernel[..., 0], kernel[..., -1]]
    bends = np.concatenate([np.diff(side, 4).ravel() for side in sides])
    # Three quarters of a normal variable lie within 1.15 σ, and a fourth difference has 70 times its variance.
    noise = float(np.quantile(np.abs(bends), 0.75) / 1.15 / np.sqrt(70))
    level = float(min(np.median(np.concatenate([side.ravel() for side in sides])), high + noise))
    peak = kernel.max() - level
    if peak <= max(_LEAST_PEAK * noise, _LEAST_CONTRAST * level):
        return None
    # Rounding flattens a clean tail at its last few levels.
    step = np.diff(np.unique(kernel)[:2])[0]
    if level < 4.5 * step < 0.05 * peak and noise < 0.5 * step:
        return None
    return Floor(level, noise) if high - low < max(_FLAT * low, 6 * noise) else None


def without_floor(kernel: Array, floor: Floor) -> Array:
    """Where there is only noise it is zero: clipping that noise would leave a veil."""
    from scipy import ndimage

    above = kernel - floor.level
    is_lit = (ndimage.uniform_filter(above, 3, axes=(-2, -1)) > floor.noise) | (above > 4 * floor.noise)
    return np.where(is_lit, above, 0)


def doubts(kernel: Array, floor: Floor | None) -> list[str]:
    """What speaks against using it as it is."""
    found = []
    if floor is not None and floor.noise > 0 and is_piled_up(kernel):
        found.append("the point-spread function is saturated at its peak; measure it with less light")
    is_in_corner = min(kernel.shape) >= _NARROWEST and kernel.flat[0] == kernel.max()
    if is_in_corner and _spread(np.fft.fftshift(kernel)) < _spread(kernel) / 4:
        found.append("the point-spread function has its origin in a corner, not at n // 2; apply numpy.fft.fftshift")
    return found


def gaussian(width: float, shape: Shape) -> Array:
    """A Gaussian of this standard deviation, out to four of them or to the size of the picture."""
    reaches = (min(int(4 * width + 0.5), length) for length in shape)
    kernel = np.outer(*(np.exp(-0.5 * (np.arange(-reach, reach + 1) / width) ** 2) for reach in reaches))
    return kernel / kernel.sum()


def _spread(kernel: Array) -> float:
    """The mean squared distance of the light from the origin."""
    offsets = np.ix_(*(np.arange(length) - length // 2 for length in kernel.shape))
    return float(np.sum(sum(each**2 for each in offsets) * np.abs(kernel)) / np.abs(kernel).sum())


def _trimmed(psf: Array) -> Array:
    kept = [slice(None)]
    for axis, length in enumerate(psf.shape[1:], 1):
        lit = np.flatnonzero(np.moveaxis(psf, axis, 0).reshape(length, -1).any(axis=1))
        reach = int(np.abs(lit - length // 2).max())
        kept.append(slice(length // 2 - reach, length // 2 + reach + 1))
    return psf[tuple(kept)]
