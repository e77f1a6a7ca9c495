"""Readouts that their neighbours cannot predict, as when the object has moved between them."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.mri.checks.noise import scaled_samples
from csimaging.instruments.mri.coils.calibration import calibration_block
from csimaging.instruments.mri.coils.mixing import mix
from csimaging.io.limits import listed

# Fewer coils predict even a sound line poorly.
_FEWEST_COILS, _MOST_COILS = 3, 6
_WIDEST, _FEWEST_LINES = 64, 10
# A readout is unexplained if it misses its prediction by this many times what a good readout does, and by a share
# of its energy.
_OVER_OTHERS = 20.0
_LEAST_SHARE, _LEAST_SHARE_ON_PATHS = 0.3, 0.1
_IN_SIZE, _PEAKED = 0.4, 0.9
# In cycles per field of view. Within it, paths lie so close together that each can be told from the others.
_MOST_REACH = 4.0


def moved_readouts(acquisition: Acquisition) -> tuple[str, ...]:
    """The warning, if there are such readouts. Leaving them out would not undo a movement."""
    samples, path = scaled_samples(acquisition), acquisition.trajectory
    if not samples.any():
        return ()
    if acquisition.mask is not None:
        name, found = _unexplained_lines(samples, acquisition.mask)
    elif path is not None and path.ndim == 3 and path.shape[-1] == 2:
        name, found = "readouts", _unexplained_paths(samples, path, acquisition.shape)
    else:
        return ()
    text = (
        f"{name} of k-space ({listed(found)}) do not agree with their neighbours, as after motion or a jump of the "
        "signal's phase; the picture may have ghosts"
    )
    return (text,) * bool(len(found))


def _unexplained_lines(samples: Array, mask: Array) -> tuple[str, Array]:
    """The axis, rows or columns, and the lines along it. Only the fully sampled centre of (coil, point) can tell."""
    block, numbers = calibration_block(mask, _WIDEST), np.cumsum(mask).reshape(mask.shape) - 1
    if len(samples) >= _FEWEST_COILS and min(numbers[block].shape) >= _FEWEST_LINES:
        values = _strongest_coils(samples[:, numbers[block]])
        for axis, (name, lines) in enumerate((("rows", values), ("columns", values.swapaxes(1, 2)))):
            # Lines that were skipped are phase encodes, so the others cannot be.
            is_readout = mask.any(axis=axis).all() or not mask.any(axis=1 - axis).all()
            if is_readout and lines.shape[2] >= 16 and len(found := _unpredicted(lines)):
                return name, block[axis].start + found
    return "rows", np.empty(0, int)


def _unexplained_paths(samples: Array, trajectory: Array, shape: Shape) -> Array:
    """The readouts of a (readout, sample, 2) trajectory that miss one smooth picture, whatever their gain."""
    points, reach = trajectory * shape, min(_MOST_REACH, len(trajectory) / 8)
    radius = np.linalg.norm(points, axis=-1)
    is_near = radius < reach
    if reach < 1.5 or is_near.sum(axis=1).min() < 3:
        return np.empty(0, int)
    owners, rings = np.nonzero(is_near)[0], radius[is_near].astype(int)
    values = _strongest_coils(samples[:, is_near.ravel()]).T
    level = (np.bincount(rings, (np.abs(values) ** 2).sum(axis=1)) / np.bincount(rings).clip(1))[rings]
    gains = 1 / np.sqrt(level + 1e-6 * level.max())[:, None]
    nodes = np.arange(-np.ceil(reach) - 1, np.ceil(reach) + 2)
    down, across = (np.sinc(along[:, None] - nodes) for along in points[is_near].T)
    basis, values = (down[:, :, None] * across[:, None]).reshape(len(values), -1) * gains, values * gains

    def by_readout(products: Array) -> Array:
        return np.bincount(owners, products.sum(axis=1))

    weights = np.ones(len(points))
    for _ in range(2):
        weighted = basis.T * weights[owners]
        gram = weighted @ basis
        fitted = basis @ np.linalg.solve(gram + 1e-6 * gram.diagonal().mean() * np.eye(len(gram)), weighted @ values)
        # The signal may still be settling, or recovering from an inversion.
        scales = by_readout((fitted.conj() * values).real) / by_readout(np.abs(fitted) ** 2).clip(1e-300)
        misses = by_readout(np.abs(values - scales[owners, None] * fitted) ** 2)
        shares = misses / np.bincount(owners)
        weights = _trust(shares)
    return np.flatnonzero(_are_outlying(shares, _LEAST_SHARE_ON_PATHS))


def _unpredicted(lines: Array) -> Array:
    """The lines of (coil, line, sample) that one kernel, fitted to most, cannot predict from those on either side."""
    windows = sliding_window_view(lines, (3, 3), axis=(1, 2)).transpose(1, 2, 3, 0, 4)
    level = sliding_window_view((np.abs(lines) ** 2).sum(axis=0), (3, 3)).mean(axis=(2, 3))
    gains = 1 / np.sqrt(level + 0.5 * np.median(level) + 1e-6 * level.max())[..., None]
    targets = windows[:, :, 1, :, 1] * gains
    sources = np.delete(windows, 1, axis=2).reshape(*targets.shape[:2], -1) * gains
    adjoint = sources.conj().swapaxes(1, 2)
    grams, products, weights = adjoint @ sources, adjoint @ targets, np.ones(len(targets))
    history = []
    for _ in range(6):
        gram = np.tensordot(weights, grams, 1)
        gram += 1e-6 * (gram.diagonal().real.mean() or 1) * np.eye(len(gram))
        kernel = np.linalg.solve(gram, np.tensordot(weights, products, 1))
        misses = (np.abs(targets - sources @ kernel) ** 2).sum(axis=(1, 2))
        shares = misses / (level * gains[..., 0] ** 2).sum(axis=1).clip(1e-3)
        history.append(shares)
        weights = _trust(shares)
    # A faint line misses by its noise, which is no more than the best lines miss by.
    is_clear = _are_outlying(misses / (gains**2).sum(axis=(1, 2)), 0)
    # Motion turns the phase of a line. The peaks of an even or periodic object miss their prediction in size too.
    predicted = sources @ kernel
    turns = np.exp(1j * np.angle((predicted.conj() * targets).sum(axis=2, keepdims=True)))
    in_size = (np.abs(targets - turns * predicted) ** 2).sum(axis=(1, 2))
    is_found = _are_outlying(shares, _LEAST_SHARE) & is_clear & (in_size < _IN_SIZE * misses)
    # Weak lines may leave the kernel open, so that of the first round, which heeds all lines alike, must fail too.
    is_found &= history[0] > 0.6 * _LEAST_SHARE
    # No kernel holds where one line has nearly all the energy.
    energies = sliding_window_view((np.abs(lines) ** 2).sum(axis=(0, 2)), 3)
    is_found &= energies.max(axis=1) < _PEAKED * energies.sum(axis=1)
    # A bad line also spoils the prediction of those beside it, but by less.
    padded = np.pad(shares, 1)
    return 1 + np.flatnonzero(is_found & (shares >= np.maximum(padded[2:], padded[:-2])))


def _trust(shares: Array) -> Array:
    return np.maximum(shares, max(np.quantile(shares, 0.25), 1e-6)) ** -1.5


def _are_outlying(shares: Array, least: float) -> Array:
    return shares > max(least, _OVER_OTHERS * np.quantile(shares, 0.25))


def _strongest_coils(values: Array) -> Array:
    values = values.astype(complex)
    if len(values) <= _MOST_COILS:
        return values
    flat = values.reshape(len(values), -1)
    return mix(np.linalg.eigh(flat @ flat.conj().T)[1][:, -_MOST_COILS:].conj().T, values)
