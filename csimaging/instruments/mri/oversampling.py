"""Readout oversampling in k-space that comes without a header."""

from dataclasses import replace

import numpy as np

from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.coils.calibration import centre
from csimaging.operators.kspace.fourier import centred_fft, centred_ifft


def without_oversampling(scan: Acquisition, columns: int) -> Acquisition:
    """The scan of only the central ``columns`` of its picture."""
    shape = (scan.shape[0], columns)
    note = f"the readout is oversampled; the central {columns} of its {scan.shape[1]} columns are kept"
    scan = replace(scan, notes=(*scan.notes, note))
    # Gaps, or maps on the wider grid, leave only the finished picture to be cropped.
    if scan.mask is None or not scan.mask.all() or scan.maps is not None:
        return replace(scan, crop=shape)
    coils = scan.measurements.shape[:-1]
    profiles = centred_ifft(scan.measurements.reshape(*coils, *scan.shape), axes=(-1,))
    kspace = centred_fft(profiles[..., centre(scan.shape, shape)[1]], axes=(-1,))
    return replace(scan, shape=shape, measurements=kspace.reshape(*coils, -1), mask=np.ones(shape, bool))
