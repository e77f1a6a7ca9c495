"""What ``info`` can tell of k-space without reconstructing it."""

import numpy as np

from csimaging.data.acquisition import Acquisition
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
    if acquisition.noise_covariance is not None:
        return f"sigma {np.sqrt(np.diagonal(acquisition.noise_covariance).real.mean()):.3g}, from the noise scan"
    if acquisition.trajectory is not None:
        points = acquisition.trajectory.reshape(-1, 2)
    else:
        points = np.argwhere(np.asarray(acquisition.mask)) / acquisition.shape - 0.5
    radius = np.hypot(*points.T)
    outer = np.abs(acquisition.measurements[..., radius >= np.quantile(radius, 0.9)])
    # The median modulus of complex Gaussian noise is σ √ln 2.
    sigma = np.sqrt(np.mean(np.median(outer, axis=-1).astype(np.float64) ** 2) / np.log(2))
    return f"sigma at most about {sigma:.3g}, from the edge of k-space"
