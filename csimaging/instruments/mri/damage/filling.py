"""Estimates for bad samples, where a gap cannot be left: before a transform along the readout, and for coil maps."""

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.instruments.mri.damage import messages
from csimaging.instruments.mri.damage.receivers import clipped
from csimaging.instruments.mri.damage.spikes import spikes_on_grid


def filled(lines: Array, is_bad: Array) -> Array:
    """(coil, line, sample) with new values where ``is_bad``, (line, sample), by Wiener's interpolation along each line.

    It rests on the parts of the readout's field of view that the sound lines show to be dark.
    """
    is_sound = ~is_bad.any(axis=1) & lines.any(axis=(0, 2))
    lines = np.where(is_bad, 0, lines)
    if not is_sound.any():
        return lines
    for coil in lines:
        spectra = np.abs(np.fft.fft(coil[is_sound])) ** 2
        power = (spectra / spectra.sum(axis=1, keepdims=True).clip(1e-30) ** 0.5).mean(axis=0)
        precision = np.fft.ifft(1 / (power + 1e-5 * power.max() + 1e-30))
        for number in np.flatnonzero(is_bad.any(axis=1)):
            gaps = np.flatnonzero(is_bad[number])
            rows = precision[gaps[:, None] - np.arange(len(precision))]
            coil[number, gaps] = -np.linalg.solve(rows[:, gaps], rows @ coil[number])
    return lines


def mended_lines(
    lines: Array, measured: Array, places: Array, lengths: Shape
) -> tuple[Array, tuple[str, ...], tuple[str, ...]]:
    """Readouts that are about to be transformed, which would smear any damage; with notes, and warnings.

    ``lines`` is (coil, line, sample), and ``measured`` (line, sample). The lines lie at ``places``, in row-major order,
    on a grid of these ``lengths``.
    """
    samples = lines.reshape(len(lines), -1) if measured.all() else lines[:, measured]
    if not (peak := np.abs(samples.real).max(initial=0)):
        return lines, (), ()
    samples = samples if 1e-6 < peak < 1e6 else samples / peak
    mask = np.zeros((*lengths, measured.shape[1]), bool)
    mask[*places.T] = measured
    is_clipped = clipped(samples).any(axis=(0, 2))
    is_spike = spikes_on_grid(samples, mask) & ~is_clipped
    if not (is_clipped | is_spike).any():
        return lines, (), ()
    is_bad, where = np.zeros_like(measured), np.argwhere(mask)
    is_bad[measured] = is_clipped | is_spike
    names = (*("line", "partition")[: len(lengths)], "sample")
    notes = messages.on_outliers(where[is_spike], where[is_clipped], names, "estimated from the rest of their readouts")
    return filled(lines, is_bad), notes, (messages.CLIPPING,) * bool(is_clipped.any())
