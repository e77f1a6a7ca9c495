"""From a detector's counts to line integrals and their weights."""

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.tomography.edges import air_columns, rim_width


def are_counts(sinogram: Array) -> bool:
    """Whether (view, bin) values are highest beside the object, as counts are and line integrals are not."""
    rim, (low, high) = rim_width(sinogram.shape[1]), np.quantile(sinogram, [0.02, 0.98])
    beside = (np.median(sinogram[:, :rim]) + np.median(sinogram[:, -rim:])) / 2
    return bool(low > -0.05 * high and beside > sinogram.mean())


def air_level(counts: Array) -> tuple[float, bool]:
    """The count of a ray through air in (slice, view, bin) counts, and whether there is any; if not, the highest."""
    brightest = float(np.quantile(counts, 0.99))
    levels = [
        float(np.median(each[:, columns]))
        for each in counts
        if len(columns := air_columns(-np.log(np.maximum(each, 1e-3 * brightest))))
    ]
    return (max(levels), True) if levels else (brightest, False)


def line_integrals(counts: Array, flat: Array | float) -> tuple[Array, Array]:
    """−log(counts / flat) for one (view, bin) sinogram, both less the dark; and 1 / its variance, up to a factor."""
    is_known = (counts > 0) & (flat > 0) & np.isfinite(counts) & np.isfinite(flat)
    counts = np.where(is_known, counts, 1)
    sinogram = filled(np.log(np.where(is_known, flat, 1) / counts), is_known)
    # A ray's own count would favour those that are high by chance, so its neighbours have a say.
    padded = np.pad(filled(counts, is_known), ((0, 0), (1, 1)), mode="edge")
    expected = np.median([padded[:, :-2], padded[:, 1:-1], padded[:, 2:]], axis=0)
    return sinogram, expected * is_known


def filled(sinogram: Array, is_known: Array) -> Array:
    """The sinogram with each unknown ray taken from its neighbours in the view."""
    sinogram, places = np.where(is_known, sinogram, 0), np.arange(sinogram.shape[1])
    for view in np.flatnonzero(is_known.any(axis=1) & ~is_known.all(axis=1)):
        sinogram[view] = np.interp(places, places[is_known[view]], sinogram[view, is_known[view]])
    return sinogram
