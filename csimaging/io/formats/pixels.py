"""What the picture formats share: from stored pixels to one grey level a pixel."""

import numpy as np

from csimaging._typing import Array

_LUMINANCE = np.array([0.2126, 0.7152, 0.0722])  # ITU-R BT.709


def unit_range(pixels: Array, bits: int | None = None) -> Array:
    """Integers as a share of their full scale; other types keep their units."""
    if pixels.dtype.kind in "iu":
        return pixels / (2**bits - 1 if bits else np.iinfo(pixels.dtype).max)
    return pixels.astype(np.result_type(pixels.dtype, np.float64))


def against_black(pixels: Array, *, premultiplied: bool = False) -> Array:
    """RGBA pixels as RGB. Any others are left as they are."""
    if pixels.shape[2:] != (4,):
        return pixels
    return pixels[..., :3] if premultiplied else pixels[..., :3] * pixels[..., 3:]


def grey(pixels: Array, *, premultiplied: bool = False) -> Array:
    """The luminance of grey, grey-alpha, RGB or RGBA pixels, channels last, seen against black."""
    if pixels.ndim == 2:
        return pixels
    has_alpha = pixels.shape[-1] in (2, 4)
    colour = pixels[..., :-1] if has_alpha else pixels
    # Grey saved as RGB must equal grey saved as grey, to the last bit.
    level = colour[..., 0] if (colour == colour[..., :1]).all() else colour @ _LUMINANCE
    if not has_alpha or premultiplied:
        return level
    alpha = pixels[..., -1]
    is_black_ink_on_clear = not level.any() and np.ptp(alpha) > 0
    return alpha if is_black_ink_on_clear else level * alpha
