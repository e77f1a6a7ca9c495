"""From what a file holds to its picture."""

from dataclasses import replace
from math import sqrt
from time import perf_counter
from typing import Any

import numpy as np

from csimaging.data.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.errors import InputError
from csimaging.imaging import Reconstruction, reconstruct
from csimaging.instruments.mri.coils.calibration import centre
from csimaging.operators.base import LinearMap


def reconstruct_acquisition(acquisition: Acquisition, *, raw: bool = False, **options: Any) -> Reconstruction:
    """``reconstruct`` with the acquisition's operator, σ and truth, after the preparation that its instrument needs.

    With ``raw``, a camera's readings are taken as they are.
    """
    started = perf_counter()
    truth = options.pop("truth", None)
    truth = acquisition.truth if truth is None else np.asarray(truth)
    is_camera = acquisition.sensing == SINGLE_PIXEL
    shape = (*(acquisition.crop or acquisition.shape), *[3] * (is_camera and acquisition.measurements.ndim == 2))
    if truth is not None and truth.shape != shape:
        raise InputError(f"truth has shape {truth.shape}, but the picture has shape {shape}")
    sigma = options.pop("sigma", None)
    if is_camera:
        result = _photograph(acquisition, raw, sigma, options)
    else:
        result = _scan(acquisition, acquisition.sigma if sigma is None else sigma, options)
    return replace(result, truth=truth, seconds=perf_counter() - started)


def _photograph(acquisition: Acquisition, raw: bool, sigma: float | None, options: dict[str, Any]) -> Reconstruction:
    from csimaging.imaging.colour import reconstruct_colour
    from csimaging.instruments.camera.detector.cleaning import clean

    A, y, notes = acquisition.operator(), np.atleast_2d(acquisition.measurements), list[str]()
    if sigma is None and acquisition.sigma is not None:
        paired = not raw and getattr(A, "complementary_pairs", lambda: None)() is not None
        sigma = acquisition.sigma * sqrt(1 + paired)
    if not raw and not np.iscomplexobj(y):
        A, y, notes = clean(A, y)
        y = y.astype(np.result_type(acquisition.measurements, np.float32))
    result = (
        reconstruct(A, y[0], sigma=sigma, **options)
        if len(y) == 1
        else reconstruct_colour(A, y, sigma=sigma, **options)
    )
    return replace(result, notes=tuple(notes), sampling=acquisition.operator().sampling_picture())


def _scan(acquisition: Acquisition, sigma: float | None, options: dict[str, Any]) -> Reconstruction:
    A, y, gain, measured_sigma = _sampling(acquisition), acquisition.measurements, None, None
    notes: tuple[str, ...] = ()
    if acquisition.coils > 1 or acquisition.maps is not None:
        from csimaging.instruments.mri.coils.model import coil_model

        model = coil_model(
            A,
            np.atleast_2d(y),
            trajectory=acquisition.trajectory,
            maps=acquisition.maps,
            reference=acquisition.calibration,
            covariance=acquisition.noise_covariance,
        )
        A, y, gain, measured_sigma, notes = model.A, model.y, model.gain, model.sigma, model.notes
    elif acquisition.noise_covariance is not None:
        measured_sigma, notes = sqrt(acquisition.noise_covariance.real.item()), ("sigma is from the noise scan",)
    result = reconstruct(A, y.reshape(A.dimsd), sigma=measured_sigma if sigma is None else sigma, **options)
    images: dict[str, Any] = {}
    for name in ("image", "linear", "solution"):
        image = getattr(result, name)
        image = image if gain is None else (image * gain).astype(np.result_type(image, np.complex64))
        images[name] = np.ascontiguousarray(image[centre(image.shape, acquisition.crop or image.shape)])
    return replace(result, **images, notes=notes)


def _sampling(acquisition: Acquisition) -> LinearMap:
    if acquisition.trajectory is None:
        return acquisition.operator()
    from csimaging.operators.kspace.non_cartesian import NonCartesianMap

    return NonCartesianMap(acquisition.trajectory, acquisition.shape)
