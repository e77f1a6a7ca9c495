"""What ``info`` can tell of k-space without reconstructing it."""

import numpy as np

from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.checks.noise import checked_sigma, edge_sigma
from csimaging.instruments.mri.coils.calibration import calibration_shape
from csimaging.io.limits import describe


def calibration(acquisition: Acquisition) -> str:
    """The data that coil maps could be found from."""
    if acquisition.mask is None:
        return "the centre of the trajectory"
    shape = calibration_shape(acquisition.mask)
    text = f"{describe(shape)} fully sampled at the centre" if min(shape) > 1 else "none in the scan itself"
    if acquisition.calibration is not None:
        text += f"; a {describe(calibration_shape(np.abs(acquisition.calibration).sum(axis=0) > 0))} reference scan"
    return text


def noise(acquisition: Acquisition) -> str:
    """The noise level of a scan that states none."""
    if acquisition.noise_covariance is not None and acquisition.noise_covariance.any():
        sigma, note = checked_sigma(acquisition)
        return note if sigma is None else f"sigma {sigma:.3g}, from the noise scan"
    return f"sigma at most about {edge_sigma(acquisition.measurements, acquisition):.3g}, from the edge of k-space"
