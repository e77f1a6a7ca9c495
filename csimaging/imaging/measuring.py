"""Simulated measurements."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.operators.adapters import as_map, as_numbers


def measure(A: Any, image: ArrayLike, sigma: float = 0.0, seed: int = 0) -> Array:
    """Simulate measurements y = Ax + z, where the noise z is Gaussian, and complex if Ax is.

    Args:
        A: The forward operator: one of this package's, any PyLops or SciPy operator, or a dense or sparse matrix.
        image: The scene x, flat or in the operator's input shape. For ``SpikesAndSinusoids`` it may be the signal
            itself or its coefficients.
        sigma: The noise level of one measurement, in the units of y, with σ² = E|z|².
        seed: Seeds the noise.

    Returns:
        The measurements, in the operator's output shape.

    Examples:
        >>> import csimaging as cs
        >>> image = cs.phantoms.shepp_logan(32)
        >>> A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.5))
        >>> cs.measure(A, image, sigma=0.01).shape
        (512,)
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
