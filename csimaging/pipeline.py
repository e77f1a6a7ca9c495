"""From what a file holds to its picture."""

from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.coils.calibration import centre
from csimaging.errors import InputError
from csimaging.imaging import Reconstruction, reconstruct
from csimaging.io.acquisition import Acquisition
from csimaging.operators.base import LinearMap


def reconstruct_acquisition(acquisition: Acquisition, **options: Any) -> Reconstruction:
    """``reconstruct`` with the acquisition's operator, σ and truth, with its coils combined and its field cropped."""
    started = perf_counter()
    truth = options.pop("truth", None)
    truth = acquisition.truth if truth is None else np.asarray(truth)
    shape = acquisition.crop or acquisition.shape
    if truth is not None and truth.shape != tuple(shape):
        raise InputError(f"truth has shape {truth.shape}, but the picture has shape {shape}")
    A, y, gain, sigma = _sampling(acquisition), acquisition.measurements, None, None
    notes: tuple[str, ...] = ()
    if acquisition.coils > 1 or acquisition.maps is not None:
        from csimaging.coils.model import coil_model

        model = coil_model(
            A,
            np.atleast_2d(y),
            trajectory=acquisition.trajectory,
            maps=acquisition.maps,
            reference=acquisition.calibration,
            covariance=acquisition.noise_covariance,
        )
        A, y, gain, sigma, notes = model.A, model.y, model.gain, model.sigma, model.notes
    elif acquisition.noise_covariance is not None:
        sigma, notes = float(np.sqrt(acquisition.noise_covariance.real.item())), ("sigma is from the noise scan",)
    sigma = next((value for value in (options.pop("sigma", None), acquisition.sigma, sigma) if value is not None), None)
    result = reconstruct(A, y.reshape(A.dimsd), sigma=sigma, **options)

    def finished(image: Array) -> Array:
        whole = image if gain is None else (image * gain).astype(np.result_type(image, np.complex64))
        return np.ascontiguousarray(whole[centre(whole.shape, shape)])

    images: dict[str, Any] = {name: finished(getattr(result, name)) for name in ("image", "linear", "solution")}
    return replace(result, **images, truth=truth, notes=notes + result.notes, seconds=perf_counter() - started)


def _sampling(acquisition: Acquisition) -> LinearMap:
    if acquisition.trajectory is None:
        return acquisition.operator()
    from csimaging.operators.non_cartesian import NonCartesianMap

    return NonCartesianMap(acquisition.trajectory, acquisition.shape)
