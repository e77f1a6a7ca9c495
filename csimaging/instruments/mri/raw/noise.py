"""The coils' noise covariance, from the readouts that were taken with no excitation."""

import numpy as np

from csimaging._typing import Array
from csimaging.io.scanners.readouts import RawScan, centred_fft, middle

_MAX_READOUTS = 512


def noise_covariance(scan: RawScan, images: Array, band_share: float) -> Array | None:
    """E[z zᴴ] of one sample of the ``images`` readouts, or None without a usable noise scan.

    ``band_share`` is the central part of the receiver's band that the picture keeps. The receiver's filter
    falls off outside it, so the level is measured inside; the correlations come from every sample.
    """
    coils = images["coils"][0]
    readouts = scan.table[scan.table["is_noise"] & (scan.table["coils"] == coils)][:_MAX_READOUTS]
    dwell = float(np.median(images["dwell"]))
    products = np.zeros((coils, coils), np.complex128)
    band_energy, band_count, count = 0.0, 0, 0
    for readout, samples in zip(readouts, scan.samples(readouts), strict=True):
        # Noise power is proportional to the bandwidth, the inverse of the dwell time.
        power_ratio = readout["dwell"] / dwell if readout["dwell"] > 0 and dwell > 0 else 1.0
        samples = samples.astype(np.complex128) * np.sqrt(power_ratio)
        length = samples.shape[1]
        band = centred_fft(samples, inverse=True)[:, middle(length, max(1, round(band_share * length)))]
        products += samples @ samples.conj().T
        band_energy += np.vdot(band, band).real
        band_count += band.shape[1]
        count += length
    if count < 2 * coils or band_energy == 0:
        return None
    return products * (band_energy / band_count / np.trace(products).real)
