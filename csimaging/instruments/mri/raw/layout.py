"""The k-space grid of a Cartesian scan, settled once for the file by a look at one picture's samples."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from csimaging._typing import Array
from csimaging.instruments.mri.raw.axis import Axis, believable_centres, fit_axis, peak_offset, stops_short
from csimaging.io.limits import check_array_size, check_picture_size
from csimaging.io.scanners.readouts import RawScan, centred_fft, commonest, middle

_NAMES = ("sample", "line", "partition")
# Scanners offer a phase resolution down to about a quarter, but always read out to one edge of k-space.
_LEAST_PHASE_FILL = 0.24
_LEAST_FILL = 0.85
# A margin that holds more of the energy than this is part of the object, not oversampling.
_EMPTY_SHARE = 0.1


@dataclass(frozen=True)
class Layout:
    """The grid along (readout, line, partition), and how many pixels of each axis are to be shown."""

    axes: tuple[Axis, ...]
    shown: tuple[int, ...]
    # The header's centre sample; each readout's own is taken relative to it.
    stated_centre_sample: int
    # Whether the centre of a reflected readout counts from its first stored sample, not its last.
    mirrors_centre: bool = False
    trusts_header: bool = True
    notes: tuple[str, ...] = ()

    def starts(self, readouts: Array) -> Array:
        """The value along the readout axis of each readout's first usable sample, once it runs forwards."""
        reflected, centre = readouts["is_reflected"], readouts["centre_sample"]
        if self.mirrors_centre:
            centre = np.where(reflected, readouts["samples"] - 1 - centre, centre)
        skipped = np.where(reflected, readouts["discard_post"], readouts["discard_pre"])
        return skipped - centre + self.stated_centre_sample


def forward_samples(scan: RawScan, readouts: Array) -> Iterator[Array]:
    """The usable samples of each readout, in the direction of rising k."""
    for is_reflected, samples in zip(readouts["is_reflected"], scan.samples(readouts), strict=True):
        yield samples[:, ::-1] if is_reflected else samples


def settle_layout(scan: RawScan, images: Array, probe: Array) -> Layout:
    """The grid for all the ``images`` readouts, with the header checked against those of the ``probe``."""
    layout = _with_stated_axes(scan, images, probe)
    stated = layout.axes
    starts = layout.starts(images)
    ends = starts + images["samples"] - images["discard_pre"] - images["discard_post"] - 1
    energies, strongest = _survey(scan, layout, probe)
    axes = [fit_axis(np.arange(starts.min(), ends.max() + 1), energies[0], stated[0], _LEAST_FILL)]
    # Some converters state how much of a partial echo was acquired, not the length of its grid.
    spans = (ends.max() - starts.min() + 1, np.ptp(images["line"]) + 1, np.ptp(images["partition"]) + 1)
    for name, energy, claim in zip(_NAMES[1:], energies[1:], stated[1:], strict=True):
        axis = fit_axis(images[name], energy, claim, _LEAST_PHASE_FILL)
        if stated[0].length not in (axes[0].length, spans[0]) or abs(axis.centre - claim.centre) > 2:
            axis = fit_axis(images[name], energy, claim, _LEAST_FILL)
        axes.append(claim.holding(images[name]) if scan.protocol.is_exact else axis)
    lengths = tuple(axis.length for axis in axes)
    check_picture_size(scan.source, lengths[1:] if lengths[2] > 1 else lengths[:2])
    check_array_size(scan.source, (images["coils"][0], *lengths), 8)

    notes, trusts_header = [], True
    for name, axis, claim, span in zip(_NAMES, axes, stated, spans, strict=True):
        if axis.length > 1 and claim.length not in (axis.length, span):
            notes.append(f"the header's {claim.length} {name}s do not match the data; {axis.length} are used")
            trusts_header &= abs(axis.length - claim.length) <= 0.05 * claim.length
        if axis.length > 1 and axis.centre != claim.centre:
            notes.append(f"the header's centre {name}, {claim.centre}, does not match the data; {axis.centre} is used")
    if _looks_like_spokes(*energies[:2]):
        notes.append("every line is as strong as the central one; is this a radial or spiral scan marked Cartesian?")
    shown = tuple(scan.protocol.shown_length(number, length) for number, length in enumerate(lengths))
    if not trusts_header:
        has_margin = _has_empty_margin(strongest, shown[0] / lengths[0])
        notes.append("the header's field of view is not used")
        shown = (shown[0] if has_margin else lengths[0], *lengths[1:])
    return replace(layout, axes=tuple(axes), shown=shown, trusts_header=trusts_header, notes=tuple(notes))


def centre_doubts(scan: RawScan, images: Array, probe: Array, names: tuple[str, ...]) -> tuple[str, ...]:
    """The warning if one of the named counters lacks the stated centre of k-space, and no correction can apply."""
    centres = {name: commonest(images[f"centre_{name}"]) for name in names if np.ptp(images[name])}
    is_covered = all(images[name].min() <= centre <= images[name].max() for name, centre in centres.items())
    if is_covered and not scan.protocol.is_exact:
        return ()
    layout = _with_stated_axes(scan, images, probe)
    for name, energy, claim in zip(_NAMES, _survey(scan, layout, probe)[0], layout.axes, strict=True):
        if name in centres and stops_short(images[name], energy, claim):
            return (
                f"the {name}s stop before the centre of k-space, as when a scan is aborted, so the picture shows only "
                f"edges: they run from {images[name].min()} to {images[name].max()}, and the centre is {claim.centre}",
            )
        if name in centres and scan.protocol.is_exact and (offset := peak_offset(energy, claim)):
            return (
                f"k-space peaks {offset} {name}s from the centre that the scan's parameters give; "
                "its readouts may be stored in another order than they describe, which scrambles the picture",
            )
    return ()


def reference_layout(scan: RawScan, layout: Layout, references: Array) -> Layout:
    """The same grid for a separate calibration scan, whose counters may have an origin of their own."""
    own = _with_stated_axes(scan, references, references)
    energies, _ = _survey(scan, own, references)
    axes = tuple(
        Axis(axis.length, believable_centres(energy, claim.centre, claim.centre)[0] if axis.length > 1 else axis.centre)
        for axis, claim, energy in zip(layout.axes, own.axes, energies, strict=True)
    )
    return replace(own, axes=axes, shown=layout.shown)


def _with_stated_axes(scan: RawScan, images: Array, probe: Array) -> Layout:
    forward = images[~images["is_reflected"]]
    centres = [commonest((forward if len(forward) else images)[f"centre_{name}"]) for name in _NAMES]
    axes = tuple(map(Axis, scan.protocol.encoded.matrix, centres))
    reflected = images[images["is_reflected"] & (images["slice"] == probe["slice"][0])]
    if not len(reflected):
        return Layout(axes, (), centres[0])
    # Writers differ on which end an asymmetric, reflected echo's centre is counted from.
    distance = np.abs(reflected["line"] - np.median(reflected["line"]))
    distance += np.abs(reflected["partition"] - np.median(reflected["partition"]))
    central = reflected[np.argsort(distance, kind="stable")[:256]]
    powers = [(np.abs(samples) ** 2).sum(axis=0) for samples in scan.samples(central)]
    number = int(np.argmax([power.max() for power in powers]))
    peak = powers[number].argmax() + central["discard_pre"][number]
    centre, last = central["centre_sample"][number], central["samples"][number] - 1
    mirrors = bool(centre > 0 and abs(last - 2 * centre) > 2 and abs(peak - centre) < abs(peak - (last - centre)))
    return Layout(axes, (), int(last - centre) if mirrors and not len(forward) else centres[0], mirrors)


def _survey(scan: RawScan, layout: Layout, probe: Array) -> tuple[list[Array], Array]:
    """The peak energy at each sample, line and partition of some readouts, and the strongest readout."""
    starts = layout.starts(probe)
    sizes = (max(0, starts.max()) + probe["samples"].max(), probe["line"].max() + 1, probe["partition"].max() + 1)
    along_readout, by_line, by_partition = (np.zeros(size) for size in sizes)
    strongest = np.zeros((1, 1))
    for readout, start, samples in zip(probe, starts, forward_samples(scan, probe), strict=True):
        power = (np.abs(samples).astype(float) ** 2).sum(axis=0)
        if power.max() > by_line.max():
            strongest = samples
        by_line[readout["line"]] = max(by_line[readout["line"]], power.max())
        by_partition[readout["partition"]] = max(by_partition[readout["partition"]], power.max())
        power = power[max(0, -start) :]
        span = along_readout[max(0, start) :][: len(power)]
        np.maximum(span, power, out=span)
    return [along_readout, by_line, by_partition], strongest


def _looks_like_spokes(along_readout: Array, by_line: Array) -> bool:
    """Whether every line seems to pass through the centre of k-space."""
    peaks = by_line[by_line > 0]
    return bool(len(peaks) > 8 and peaks.min() > 0.25 * peaks.max() > 5 * np.median(along_readout))


def _has_empty_margin(samples: Array, share: float) -> bool:
    """Whether the object's projection lies within the central ``share`` of the readout's field of view."""
    profile = (np.abs(centred_fft(samples, inverse=True)) ** 2).sum(axis=0)
    return bool(profile[middle(len(profile), round(share * len(profile)))].sum() >= (1 - _EMPTY_SHARE) * profile.sum())
