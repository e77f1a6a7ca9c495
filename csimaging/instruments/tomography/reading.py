"""From a file of views to a series of sinograms, which are read in blocks of bounded size."""

from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.tomography import corrections, counts
from csimaging.instruments.tomography.frames import Frames, label_like, label_views
from csimaging.instruments.tomography.geometry import survey
from csimaging.instruments.tomography.hints import TomographyHints
from csimaging.instruments.tomography.sinogram_setup import TOMOGRAPHY
from csimaging.io.lazy import LazyArray
from csimaging.io.limits import check_picture_size, describe
from csimaging.io.projections import registry
from csimaging.io.projections.angles import as_angles, from_table, table_beside
from csimaging.io.projections.stored import StoredScan
from csimaging.io.source import IncompleteError, Source, error_context

# How many values are read at once, and how many of them tell the geometry and the kind of data.
_BLOCK_VALUES = 2**23
_SURVEY_VALUES = 2**20
_SURVEY_SLICES = (3, 16)
# With more of its rays left out than this, a sinogram is suspect.
_MOST_LEFT_OUT = 0.1


@dataclass(frozen=True, eq=False)
class _Detector:
    """The views, and what is known of the counts with the beam on and off."""

    views: Frames
    flat: Frames | float | None
    dark: Frames | float | None

    def read(self, slices: slice) -> tuple[Array, Array]:
        """The views and the flat, less the dark, as (slice, view, bin) and (slice, 1, bin)."""
        views = self.views.read(slices)
        flat, dark = (each.mean(slices) if isinstance(each, Frames) else each or 0.0 for each in (self.flat, self.dark))
        values = views.astype(np.result_type(views, np.float32))
        values -= dark
        return values, np.broadcast_to(flat - dark, (len(views), 1, views.shape[-1]))


def read_series(source: Source, hints: TomographyHints) -> Series:
    """A sinogram for each slice, as line integrals, all with one geometry."""
    stored = registry.read(source)
    angles, table = _angles(stored, source, hints)
    views, notes = label_views(stored.views, hints.axes or stored.axes, None if angles is None else len(angles), source)
    count, slices, bins = map(views.length, ("view", "slice", "bin"))
    check_picture_size(source, (bins, bins))
    if angles is None:
        message = f"{source}: does not state the angles of its {count} views; give --angles, in degrees"
        raise IncompleteError(message, f"--angles FIRST:LAST:{count}")
    if len(angles) != count:
        raise InputError(
            f"{source}: has {count} views ({describe(stored.views.shape)}), but there are {len(angles)} angles"
        )
    notes = [*stored.notes, *notes, *([f"the angles are from {table.name}"] if table else [])]
    flat, dark = (
        _frames(hints.flat, stored.flats, views, "flat", source),
        _frames(hints.dark, stored.darks, views, "dark", source),
    )
    detector = _Detector(views, flat, dark)

    step = -(-slices // int(np.clip(_SURVEY_VALUES // (count * bins), *_SURVEY_SLICES)))
    surveyed = slice(step // 2, None, step)
    with error_context(source):
        detector, note, doubts = _with_kind(detector, surveyed)
        is_counted = detector.flat is not None
        pairs = [_sinogram(*each, is_counted) for each in zip(*detector.read(surveyed), strict=True)]
        sinograms = np.array([_tidied(sinogram) if is_counted else sinogram for sinogram, _ in pairs], float)
        setup, axis_notes, more = survey(sinograms, angles, hints)
    scale = float(np.mean([weights.mean() for _, weights in pairs])) if is_counted else 1.0
    if not scale > 0:
        raise InputError(f"{source}: no ray has a count above the dark, under a flat that is above it too")
    if sinograms.mean() < -0.1 * np.abs(sinograms).mean():
        more.insert(0, "most line integrals are negative: the flat is dimmer than the views, or their sign is reversed")
    depth = max(_BLOCK_VALUES // (count * bins), 1)

    @lru_cache(maxsize=2)
    def block(number: int) -> tuple[Array, Array]:
        return detector.read(slice(number * depth, (number + 1) * depth))

    def load(index: tuple[int, ...]) -> Acquisition:
        number, within = divmod(index[0] if index else 0, depth)
        values, flats = block(number)
        sinogram, weights = _sinogram(values[within], flats[within], is_counted)
        left_out = float(np.mean(weights == 0))
        reason = "no photons" if is_counted else "no finite value"
        kept = (weights / scale).astype(np.float32) if is_counted or left_out else None
        return Acquisition(
            TOMOGRAPHY,
            (bins, bins),
            sinogram.astype(values.dtype).ravel(),
            notes=(f"rays with {reason} are left out",) * (left_out > 0),
            warnings=(
                *doubts,
                *more,
                *[f"over {_MOST_LEFT_OUT:.0%} of the rays have {reason}"] * (left_out > _MOST_LEFT_OUT),
            ),
            setup=replace(setup, weights=kept, is_counted=is_counted),
        )

    size = stored.pixel_size
    if size is not None and views.places["bin"] < views.places.get("slice", -1):
        size = size[::-1]
    return Series(
        load,
        {"slice": slices} if slices > 1 else {},
        size and (size[0], size[1], size[1]),
        (*notes, note, *axis_notes),
        inputs=(table,) if table else (),
        is_volume=slices > 1,
    )


def _angles(stored: StoredScan, source: Source, hints: TomographyHints) -> tuple[Array | None, Path | None]:
    """Those that were given, or else the file's, or else those of a table beside it, with that table."""
    shape = stored.views.shape
    if hints.angles is not None:
        return from_table(hints.angles, shape) if isinstance(hints.angles, Source) else hints.angles, None
    if stored.angles is not None:
        return as_angles(stored.angles, source), None
    table = table_beside(source.path)
    return (from_table(Source(table), shape), table) if table else (None, None)


def _frames(
    given: Source | float | None, stored: Array | LazyArray | None, views: Frames, what: str, source: Source
) -> Frames | float | None:
    if isinstance(given, Source):
        return label_like(registry.read(given).views, views, what, given)
    return given if given is not None or stored is None else label_like(stored, views, what, source)


def _with_kind(detector: _Detector, slices: slice) -> tuple[_Detector, str, list[str]]:
    """The detector with a flat exactly if it holds counts; a note that says which; and warnings."""
    if detector.flat is not None:
        less = "" if detector.dark is None else ", both less the dark"
        return detector, f"the line integrals are -log(counts / flat){less}, and the counts weigh the rays", []
    values = np.nan_to_num(detector.read(slices)[0], posinf=0, neginf=0)
    if not counts.are_counts(values.mean(axis=0)):
        if detector.dark is None:
            return detector, "the values are taken as line integrals; if they are counts, give --flat", []
        raise InputError("there is a dark, but no flat, and no brighter air beside the object; give --flat")
    level, is_air = counts.air_level(values)
    note = f"the values are taken as counts, which weigh the rays, with {level:.5g} for a ray through air"
    doubts = ["no air shows beside the object, so the brightest rays stand for it; give --flat"] * (not is_air)
    return _AirLit(detector.views, level, detector.dark), note, doubts


class _AirLit(_Detector):
    """A detector whose flat was measured in the views after the dark was taken off."""

    def read(self, slices: slice) -> tuple[Array, Array]:
        values, flat = super().read(slices)
        return values, np.full(flat.shape, self.flat)


def _sinogram(values: Array, flat: Array, is_counted: bool) -> tuple[Array, Array]:
    """One slice's line integrals and weights."""
    if is_counted:
        return counts.line_integrals(values, flat)
    is_known = np.isfinite(values)
    return counts.filled(values, is_known), is_known


def _tidied(sinogram: Array) -> Array:
    """Without the faults that would mislead the search for the axis, which their real correction needs first."""
    sinogram = sinogram - corrections.beam_drift(sinogram)
    smooth = corrections.despiked(sinogram)
    excess = np.median(np.abs(sinogram - smooth), axis=0)
    return np.where(excess > max(6 * np.median(excess), 0.05), smooth, sinogram)
