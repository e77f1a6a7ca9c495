"""Test scenes with a known truth: float64 pictures with values from 0 to 1."""

from collections.abc import Callable

import numpy as np

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators._checks import Size, as_plane, generator

__all__ = ["by_name", "names", "resolution_chart", "shepp_logan", "spikes_on_grating", "star_field", "wavelet_sparse"]

# Brightness in tenths, which add exactly; half-width, half-height; centre x, y; tilt in degrees.
_HEAD_ELLIPSES = (
    (10, 0.69, 0.92, 0.0, 0.0, 0),
    (-8, 0.6624, 0.874, 0.0, -0.0184, 0),
    (-2, 0.11, 0.31, 0.22, 0.0, -18),
    (-2, 0.16, 0.41, -0.22, 0.0, 18),
    (1, 0.21, 0.25, 0.0, 0.35, 0),
    (1, 0.046, 0.046, 0.0, 0.1, 0),
    (1, 0.046, 0.046, 0.0, -0.1, 0),
    (1, 0.046, 0.023, -0.08, -0.605, 0),
    (1, 0.023, 0.023, 0.0, -0.606, 0),
    (1, 0.023, 0.046, 0.06, -0.605, 0),
)


def shepp_logan(shape: Size = 256) -> Array:
    """Make the Shepp-Logan head, in its high-contrast form. Its gradient is sparse.

    Args:
        shape: (rows, columns), or the side of a square.

    Returns:
        A float64 picture of that shape, with values from 0 to 1.

    Examples:
        >>> import csimaging as cs
        >>> cs.phantoms.shepp_logan((96, 128)).shape
        (96, 128)
    """
    rows, columns = as_plane(shape)
    x, y = _pixel_centres(columns), -_pixel_centres(rows)[:, None]
    tenths = np.zeros((rows, columns))
    for brightness, half_width, half_height, centre_x, centre_y, tilt in _HEAD_ELLIPSES:
        cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
        along = ((x - centre_x) * cos + (y - centre_y) * sin) / half_width
        across = ((y - centre_y) * cos - (x - centre_x) * sin) / half_height
        tenths[along**2 + across**2 <= 1] += brightness
    return tenths / 10


def wavelet_sparse(shape: Size = 256, *, seed: int = 0) -> Array:
    """Make a constant plus one wavelet in 50, which is exactly sparse in the default ``Wavelet`` basis of this shape.

    Args:
        shape: (rows, columns), or the side of a square.
        seed: Seeds the choice of wavelets and their sizes.

    Returns:
        A float64 picture of that shape, with values from 0 to 1.

    Examples:
        >>> import csimaging as cs
        >>> coef = cs.Wavelet((64, 64)).H @ cs.phantoms.wavelet_sparse(64)
        >>> print((abs(coef) > 1e-9).mean() < 0.05)
        True
    """
    from csimaging.operators.wavelets import WaveletMap

    basis, random = WaveletMap(as_plane(shape)), generator(seed)
    bands = basis.bands().ravel()
    band_size = np.bincount(bands)[bands]
    # As in a photograph, coarse wavelets are both likelier and stronger than fine ones.
    support = np.argsort(random.random(bands.size) * band_size**0.75)[: max(1, bands.size // 50)]
    coef = np.zeros(bands.size)
    coef[support] = random.choice([-1, 1], len(support)) * random.uniform(1, 2, len(support))
    image = basis.forward(coef * band_size**-0.4)
    image -= min(image.min(), 0)
    return image / (image.max() or 1)


def star_field(shape: Size = 256, *, seed: int = 0) -> Array:
    """Make points on black, one pixel in 100, with brightness spread over a decade.

    Args:
        shape: (rows, columns), or the side of a square.
        seed: Seeds the points' places and brightness.

    Returns:
        A float64 picture of that shape, with values from 0 to 1.

    Examples:
        >>> import csimaging as cs
        >>> print((cs.phantoms.star_field(50) > 0).sum())
        25
    """
    image, random = np.zeros(as_plane(shape)), generator(seed)
    stars = random.choice(image.size, max(1, image.size // 100), replace=False)
    image.flat[stars] = 10 ** random.uniform(-1, 0, len(stars))
    return image / image.max()


def resolution_chart(shape: Size = 256) -> Array:
    """Make groups of three bars that narrow to one pixel, above a row of patches of different contrast.

    Args:
        shape: (rows, columns), or the side of a square.

    Returns:
        A float64 picture of that shape, with values from 0 to 1.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> np.unique(cs.phantoms.resolution_chart(64)).tolist()
        [0.0, 0.1, 0.2, 0.5, 1.0]
    """
    rows, columns = as_plane(shape)
    image = np.zeros((rows, columns))
    height, width = rows // 4, columns // 4
    widest = max(1, min(height, width) // 6)
    for group, bar in enumerate(np.rint(np.geomspace(widest, 1, 6)).astype(int)):
        bars = np.tile(np.arange(5 * bar) // bar % 2 == 0, (5 * bar, 1))
        for side, pattern in enumerate((bars, bars.T)):
            top = group // 2 * height + max(height - 5 * bar, 0) // 2
            left = (group % 2 * 2 + side) * width + max(width - 5 * bar, 0) // 2
            cell = image[top : top + min(5 * bar, height), left : left + min(5 * bar, width)]
            cell[...] = pattern[: cell.shape[0], : cell.shape[1]]
    for patch, brightness in enumerate((0.1, 0.2, 0.5, 1.0)):
        left = patch * width + width // 4
        image[3 * height + height // 4 : rows - height // 4, left : left + max(1, width // 2)] = brightness
    return image


def spikes_on_grating(shape: Size = 256, *, seed: int = 0) -> Array:
    """Make bright points, one pixel in 200, on three crossed gratings: exactly sparse in ``SpikesAndSinusoids``.

    Args:
        shape: (rows, columns), or the side of a square.
        seed: Seeds the points and the gratings' phases.

    Returns:
        A float64 picture of that shape, with values from 0 to 1.

    Examples:
        >>> import csimaging as cs
        >>> cs.phantoms.spikes_on_grating(64, seed=1).shape
        (64, 64)
    """
    rows, columns = as_plane(shape)
    random = generator(seed)
    down, across = np.ogrid[:rows, :columns]
    image = np.full((rows, columns), 0.3)
    # Whole numbers of cycles, so that each grating is two columns of F.
    for amplitude, cycles_down, cycles_across in ((0.15, 3, 10), (0.1, 7, -4), (0.05, 1, 2)):
        turns = cycles_down * down / rows + cycles_across * across / columns + random.random()
        image += amplitude * np.cos(2 * np.pi * turns)
    spikes = random.choice(image.size, max(1, image.size // 200), replace=False)
    image.flat[spikes] += random.uniform(0.3, 0.6, len(spikes))
    return image / image.max()


_BY_NAME: dict[str, Callable[..., Array]] = {
    "shepp-logan": shepp_logan,
    "wavelet-sparse": wavelet_sparse,
    "star-field": star_field,
    "resolution-chart": resolution_chart,
    "spikes-on-grating": spikes_on_grating,
}


def names() -> list[str]:
    """List the phantoms.

    Returns:
        The names that ``by_name`` and the command line take.

    Examples:
        >>> import csimaging as cs
        >>> cs.phantoms.names()
        ['shepp-logan', 'wavelet-sparse', 'star-field', 'resolution-chart', 'spikes-on-grating']
    """
    return list(_BY_NAME)


def by_name(name: str, shape: Size = 256) -> Array:
    """Make the phantom of this name.

    Args:
        name: One of ``names()``, such as ``"shepp-logan"``.
        shape: (rows, columns), or the side of a square.

    Returns:
        A float64 picture of that shape, with values from 0 to 1.

    Examples:
        >>> import csimaging as cs
        >>> cs.phantoms.by_name("star-field", 64).shape
        (64, 64)
    """
    if name not in _BY_NAME:
        raise InputError(f"no phantom is named {name!r}: choose from {', '.join(_BY_NAME)}")
    return _BY_NAME[name](shape)


def _pixel_centres(length: int) -> Array:
    return (2 * np.arange(length) + 1) / length - 1
