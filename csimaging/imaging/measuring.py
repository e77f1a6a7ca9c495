"""Simulated measurements."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import as_map, as_numbers


def measure(A: Any, image: ArrayLike, sigma: float = 0.0, seed: int = 0) -> Array:
    """y = A·image + z, where z is Gaussian with E|z_j|² = σ², and complex if the readings are.

    For a dictionary such as ``SpikesAndSinusoids``, ``image`` may be the signal itself or its coefficients.
    """
    sigma = check_amount("sigma", sigma)
    check_effort(None, None, seed)
    A, image = as_map(A), as_numbers(image, "image")
    if not np.isfinite(image).all():
        raise InputError("image holds NaN or infinite values")
    if image.dtype.kind not in "fc":
        image = image.astype(np.float64)
    if image.shape == A.dims or (image.size == A.shape[1] and 1 in (image.ndim, len(A.dims))):
        y = A.forward(image.reshape(A.dims))
    elif A.is_dictionary:
        y = A.sample(image)
    else:
        raise InputError(f"image has shape {image.shape}, but the operator takes shape {A.dims}")
    rng = np.random.default_rng(seed)
    noise = rng.standard_normal(y.shape)
    if np.iscomplexobj(y):
        noise = (noise + 1j * rng.standard_normal(y.shape)) / np.sqrt(2)
    return (y + sigma * noise).astype(y.dtype)
