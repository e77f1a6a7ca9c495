"""Pictures of one scan, without what is damaged in them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.instruments.base import Inspected
from csimaging.instruments.mri.checks.noise import radii, scaled_samples
from csimaging.instruments.mri.coils.calibration import WIDTH, calibration_block
from csimaging.instruments.mri.coils.maps import NARROWEST
from csimaging.instruments.mri.damage import messages, receivers, spikes
from csimaging.instruments.mri.damage.filling import filled
from csimaging.instruments.mri.delays import radial
from csimaging.instruments.mri.sampling import sampling_operator
from csimaging.instruments.mri.setup import of_points
from csimaging.io.limits import listed

# Past this share, empty readouts are the zeros of a drawn object's spectrum.
_MOST_EMPTY = 0.4


def mended(acquisitions: Sequence[Acquisition]) -> list[Inspected]:
    """Each with any further warnings, and the notes on what was done to it. They all keep the same coils."""
    bad: dict[int, str] = {}
    if len({each.channels for each in acquisitions}) == 1:
        strongest = max(acquisitions, key=lambda each: np.abs(each.measurements.real).max(initial=0))
        covariance = strongest.noise_covariance
        variances = None if covariance is None else np.atleast_2d(covariance).diagonal().real
        bad = receivers.bad_coils(scaled_samples(strongest), radii(strongest), variances)
    notes = tuple(messages.correction(f"coil {coil} is {fault}, and is left out") for coil, fault in bad.items())
    results = []
    for each in acquisitions:
        each, said = _without_coils(each, list(bad)), (*each.repairs, *notes)
        for step in (_without_empty_readouts, _without_outliers, _without_offset):
            each, more = step(each)
            said += more
        results.append((each, said))
    return results


def _without_coils(acquisition: Acquisition, coils: list[int]) -> Acquisition:
    if not coils:
        return acquisition
    names = ("measurements", "uncorrected", "maps", "calibration", "phase_reference", "noise_covariance")
    fields = {name: np.delete(values, coils, 0) for name in names if (values := getattr(acquisition, name)) is not None}
    if "noise_covariance" in fields:
        fields["noise_covariance"] = np.delete(fields["noise_covariance"], coils, 1)
    if len(fields["measurements"]) == 1:
        fields["measurements"] = fields["measurements"][0]
    return replace(acquisition, **fields)


def _without_empty_readouts(acquisition: Acquisition) -> Inspected:
    is_zero = np.asarray(~np.atleast_2d(acquisition.measurements).any(axis=0))
    mask, path = acquisition.mask, acquisition.trajectory
    if not 0 < is_zero.mean() < _MOST_EMPTY:
        return acquisition, ()
    owners = dict(zip(("rows", "columns"), np.nonzero(mask), strict=True)) if mask is not None else {}
    if path is not None and path.ndim > 2:
        owners = {"readouts": np.arange(len(is_zero)) // path.shape[-2]}
    for name, owner in owners.items():
        empty = np.flatnonzero((np.bincount(owner, is_zero) == np.bincount(owner)) & (np.bincount(owner) >= 8))
        is_lost = np.isin(owner, empty)
        # Measured samples have noise, where a drawn object has exact zeros and rounding errors in other places too.
        rest = np.abs(np.atleast_2d(acquisition.measurements)[:, ~is_lost]).max(axis=0)
        if len(empty) and np.mean(rest < 1e-7 * rest.max()) < 0.01:
            note = f"{name} of k-space that hold only zeros ({listed(empty)}) are left out"
            return _without(acquisition, is_lost), (messages.correction(note),)
    return acquisition, ()


def _without_outliers(acquisition: Acquisition) -> Inspected:
    samples, mask, path = scaled_samples(acquisition), acquisition.mask, acquisition.trajectory
    is_clipped = receivers.clipped(samples).any(axis=(0, 2))
    if mask is None:
        is_spike = spikes.spikes_on_trajectory(samples, np.asarray(path), acquisition.shape) & ~is_clipped
    else:
        is_spike = spikes.spikes_on_grid(samples, mask) & ~is_clipped
    if not (is_clipped | is_spike).any():
        return acquisition, ()
    notes: tuple[str, ...] = ()
    if path is None:
        places, names = np.argwhere(np.asarray(mask)), ("row", "column")
    else:
        places = np.argwhere(np.ones(path.shape[:-1], bool).reshape(-1, path.shape[-2]))
        names = ("readout", "sample")
        # Once samples are missing, the trajectory no longer shows its spokes.
        (acquisition,), notes = radial.without_delays([acquisition])
    notes += messages.on_outliers(places[is_spike], places[is_clipped], names, "left out")
    warnings = acquisition.warnings + (messages.CLIPPING,) * bool(is_clipped.any())
    return replace(_without(acquisition, is_clipped | is_spike), warnings=warnings), notes


def _without_offset(acquisition: Acquisition) -> Inspected:
    samples = np.atleast_2d(acquisition.measurements)
    scaled = scaled_samples(acquisition)
    if (found := receivers.offset(scaled, radii(acquisition), lambda: sampling_operator(acquisition))) is None:
        return acquisition, ()
    found = found * (np.abs(samples).max() / np.abs(scaled).max())
    measurements = (samples - found[:, None]).reshape(acquisition.measurements.shape).astype(samples.dtype)
    note = f"the receiver's offset of {np.abs(found).max():.3g}, which would draw a bright point, is removed"
    calibration = acquisition.calibration
    if calibration is not None:
        calibration = (calibration - found[:, None, None] * calibration.any(axis=0)).astype(calibration.dtype)
    return replace(acquisition, measurements=measurements, calibration=calibration), (messages.correction(note),)


def _without(acquisition: Acquisition, is_lost: Array) -> Acquisition:
    """The acquisition less these samples. Estimates of them keep its calibration region whole."""
    mask, path, samples = acquisition.mask, acquisition.trajectory, acquisition.measurements
    rest = replace(acquisition, measurements=np.ascontiguousarray(samples[..., ~is_lost]), uncorrected=None)
    if path is not None:
        is_kept = ~is_lost.reshape(-1, path.shape[-2])
        is_by_readout = (is_kept.all(axis=1) == is_kept.any(axis=1)).all()
        kept = is_kept.all(axis=1) if is_by_readout else is_kept
        return replace(
            rest, trajectory=path.reshape(*is_kept.shape, -1)[kept], setup=of_points(acquisition.setup, ~is_lost)
        )
    assert mask is not None
    gaps = np.zeros(mask.shape, bool)
    gaps[mask] = is_lost
    rest, block = replace(rest, mask=mask & ~gaps), calibration_block(mask, WIDTH)
    is_holed = gaps[block].any() and min(gaps[block].shape) >= NARROWEST and gaps[block].mean(axis=1).max() < 0.5
    if samples.ndim == 1 or acquisition.calibration is not None or not is_holed:
        return rest
    kspace = np.zeros((len(samples), *mask.shape), samples.dtype)
    kspace[:, mask] = samples
    return replace(rest, calibration=filled(kspace, gaps))
