"""How near a picture is to the truth.

Magnitudes are compared when the truth is complex, or when the image is complex and the truth non-negative. Otherwise
values are compared directly. The peak is max |truth|, or 1 for an all-zero truth. An array of shape (row, column, 3)
is a colour picture.
"""

import numpy as np
from numpy.typing import ArrayLike

from csimaging._typing import Array
from csimaging.errors import InputError

__all__ = ["mse", "psnr", "scores", "ssim"]

_SSIM_WINDOW = 7


def mse(image: ArrayLike, truth: ArrayLike) -> float:
    """Compute the mean squared pixel error.

    Args:
        image: The picture to score, real or complex, with any number of axes.
        truth: The reference, of the same shape and in the same units.

    Returns:
        The error, in the data's units squared.

    Examples:
        >>> import csimaging as cs
        >>> cs.metrics.mse([1.0, 2.0], truth=[1.0, 4.0])
        2.0
    """
    return _mean_square_difference(*_comparable(image, truth))


def psnr(image: ArrayLike, truth: ArrayLike) -> float:
    """Compute the peak signal-to-noise ratio, 10 log₁₀(peak² / MSE), where the peak is the truth's largest magnitude.

    Args:
        image: The picture to score, real or complex, with any number of axes.
        truth: The reference, of the same shape and in the same units.

    Returns:
        The ratio in dB. It is infinite for a perfect picture.

    Examples:
        >>> import csimaging as cs
        >>> truth = cs.phantoms.shepp_logan(32)
        >>> round(cs.metrics.psnr(truth + 0.01, truth), 1)
        40.0
    """
    error = _mean_square_difference(*_at_unit_peak(image, truth))
    return float(-10 * np.log10(error)) if error else float("inf")


def ssim(image: ArrayLike, truth: ArrayLike) -> float:
    """Compute the mean structural similarity over 7 × 7 windows, with the truth's peak as the data range.

    Args:
        image: The picture to score, real or complex, with any number of axes.
        truth: The reference, of the same shape and in the same units.

    Returns:
        The similarity, which is 1 for a perfect picture.

    Examples:
        >>> import csimaging as cs
        >>> truth = cs.phantoms.shepp_logan(32)
        >>> cs.metrics.ssim(truth, truth)
        1.0
    """
    from skimage.metrics import structural_similarity

    image, truth = _at_unit_peak(image, truth)
    colour = truth.ndim == 3 and truth.shape[-1] == 3
    # An axis shorter than the window is mirrored out to fit it.
    padding = [(0, max(_SSIM_WINDOW - length, 0)) for length in truth.shape]
    if colour:
        padding[-1] = (0, 0)
    image, truth = (np.pad(array.real, padding, mode="symmetric") for array in (image, truth))
    return float(
        structural_similarity(image, truth, win_size=_SSIM_WINDOW, data_range=1.0, channel_axis=-1 if colour else None)
    )


def scores(image: ArrayLike, truth: ArrayLike) -> dict[str, float]:
    """Compute all three scores.

    Args:
        image: The picture to score, real or complex, with any number of axes.
        truth: The reference, of the same shape and in the same units.

    Returns:
        The ``mse``, ``psnr`` and ``ssim``, by name.

    Examples:
        >>> import csimaging as cs
        >>> truth = cs.phantoms.shepp_logan(32)
        >>> cs.metrics.scores(truth, truth)
        {'mse': 0.0, 'psnr': inf, 'ssim': 1.0}
    """
    return {"mse": mse(image, truth), "psnr": psnr(image, truth), "ssim": ssim(image, truth)}


def _comparable(image: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
    """The two arrays whose difference is the error, in double precision."""
    image, truth = _finite_doubles(image, "image"), _finite_doubles(truth, "truth")
    if image.shape != truth.shape:
        raise InputError(f"the image has shape {image.shape} but the truth has shape {truth.shape}")
    if np.iscomplexobj(truth) or (np.iscomplexobj(image) and truth.min() >= 0):
        return np.abs(image), np.abs(truth)
    return image, truth


def _finite_doubles(values: ArrayLike, name: str) -> Array:
    array = np.atleast_1d(np.asarray(values))
    if array.dtype.kind not in "biufc" or array.size == 0:
        raise InputError(f"the {name} must be a non-empty array of numbers")
    if not np.isfinite(array).all():
        raise InputError(f"the {name} holds NaN or infinite values")
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64, copy=False)


def _at_unit_peak(image: ArrayLike, truth: ArrayLike) -> tuple[Array, Array]:
    image, truth = _comparable(image, truth)
    peak = np.abs(truth).max() or 1.0
    return image / peak, truth / peak


def _mean_square_difference(image: Array, truth: Array) -> float:
    return float(np.mean(np.abs(image - truth) ** 2))
