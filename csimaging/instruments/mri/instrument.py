"""The MRI scanner as an instrument."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.grid import Grid
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.base import Inspected
from csimaging.instruments.masked import MaskedInstrument
from csimaging.instruments.mri import arrays, facts, given_maps
from csimaging.instruments.mri.axis_inference import has_centre
from csimaging.instruments.mri.checks.doubts import doubts
from csimaging.instruments.mri.checks.motion import moved_readouts
from csimaging.instruments.mri.checks.noise import checked_sigma
from csimaging.instruments.mri.coils.calibration import calibration_shape, centre
from csimaging.instruments.mri.coils.mixing import main_mixture
from csimaging.instruments.mri.coils.sets import strength_of
from csimaging.instruments.mri.complex_pairs import pair_axis
from csimaging.instruments.mri.damage import mending
from csimaging.instruments.mri.delays import radial
from csimaging.instruments.mri.hints import ScannerHints
from csimaging.instruments.mri.raw import read_series as read_raw
from csimaging.instruments.mri.sampling import sampling_operator
from csimaging.instruments.prepared import Prepared, stacked
from csimaging.io.images import PHANTOM_SHAPE, is_phantom
from csimaging.io.limits import describe
from csimaging.io.scanners.registry import ISMRMRD, TWIX
from csimaging.io.source import Source
from csimaging.operators.base import LinearMap
from csimaging.operators.kspace.fourier import centred_ifft
from csimaging.operators.products import reshaped
from csimaging.operators.stacks import BlockDiagonal

_NUMBERED_AXIS = re.compile(r"[:,]\s*\d")


class Scanner(MaskedInstrument):
    """Samples of k-space, on a grid or along a trajectory, from one coil or many."""

    name = FOURIER
    mask_kind = "variable-density"
    phantom_shape = PHANTOM_SHAPE
    has_corrections = True

    def read(self, source: Source, hints: ScannerHints) -> Series:
        if source.path.exists() or is_phantom(source):
            _check_sequence(source, None, hints)
        return arrays.read_series(source, hints)

    def read_format(self, source: Source, format_name: str, hints: ScannerHints) -> Series:
        _check_sequence(source, format_name, hints)
        if flags := hints.sampling_flags + hints.layout_flags + hints.flags("fov"):
            raise InputError(f"{source}: holds its own sampling; leave out {' and '.join(flags)}")
        return read_raw(source, format_name, hints.sequence)

    def completed(self, series: Series, hints: ScannerHints) -> Series:
        return series if hints.maps is None else given_maps.with_maps(series, hints.maps)

    def files_beside(self, source: Source, format_name: str) -> dict[str, list[Path]]:
        """The Pulseq sequence of the same name, or else all those in the folder."""
        if format_name not in (TWIX, ISMRMRD):
            return {}
        beside = sorted(path for path in source.path.parent.iterdir() if path.suffix.lower() == ".seq")
        return {"sequence": [path for path in beside if path.stem == source.path.stem] or beside}

    def resembles_measurements(self, array: Any, source: Source) -> bool:
        return (array.dtype.kind == "c" or pair_axis(array) is not None) and has_centre(array, source)

    def operator(self, acquisition: Acquisition) -> LinearMap:
        return sampling_operator(acquisition)

    def inspected(self, acquisitions: Sequence[Acquisition], *, raw: bool) -> list[Inspected]:
        found = super().inspected(acquisitions, raw=raw) if raw else mending.mended(acquisitions)
        return [(replace(each, warnings=each.warnings + moved_readouts(each)), notes) for each, notes in found]

    def needs_pooling(self, acquisition: Acquisition) -> bool:
        from csimaging.instruments.mri.coils.maps import NARROWEST

        if acquisition.channels == 1 or acquisition.maps is not None or acquisition.calibration is not None:
            return False
        mask = acquisition.mask
        return mask is None or min(calibration_shape(mask)) < min(NARROWEST, *mask.shape)

    def prepare(
        self, acquisition: Acquisition, *, raw: bool = False, one_set: bool = False, is_auto: bool = False
    ) -> Prepared:
        """``is_auto`` allows changes to the problem that the textbook methods must not have."""
        acquisition = acquisition.as_measured() if raw else acquisition
        (acquisition,), delay_notes = ([acquisition], ()) if raw else radial.without_delays([acquisition])
        A, y, sigma = self.operator(acquisition), acquisition.measurements, acquisition.sigma
        whole = A
        if is_auto and not one_set and acquisition.trajectory is not None and acquisition.maps is None:
            from csimaging.instruments.mri.support import on_support

            A = on_support(A, np.atleast_2d(y))
        model = Prepared(A, y, None)
        if acquisition.channels > 1 or acquisition.maps is not None:
            from csimaging.instruments.mri.coils.model import coil_model

            model = coil_model(
                A,
                np.atleast_2d(y),
                trajectory=acquisition.trajectory,
                maps=acquisition.maps,
                reference=acquisition.calibration,
                covariance=acquisition.noise_covariance,
                main=acquisition.phase_reference,
                one_set=one_set,
                finds_noise=is_auto,
            )
        if A is not whole:
            model = _in_whole_field(model, A.dims, whole)
        y, notes = model.y.reshape(model.A.dimsd), (*delay_notes, *model.notes)
        if sigma is None and _has_noise_scan(acquisition):
            sigma, note = checked_sigma(acquisition)
            notes += (note,)
        return replace(model, y=y, sigma=sigma, notes=notes, crop=acquisition.crop, warnings=doubts(acquisition))

    def prepare_for(self, acquisition: Acquisition, options: Mapping[str, Any], *, raw: bool) -> Prepared:
        is_auto = options.get("method", "auto") == "auto" and not raw
        return self.prepare(acquisition, raw=raw, one_set=_needs_one_image(options), is_auto=is_auto)

    def prepare_joint(self, acquisitions: Sequence[Acquisition], grid: Grid, *, raw: bool = False) -> Prepared:
        from csimaging.instruments.mri.group import JointScan

        acquisitions = [each.as_measured() if raw else each for each in acquisitions]
        if len(acquisitions) == 1:
            return stacked([self.prepare(acquisitions[0], raw=raw, one_set=True)], grid.shape)
        acquisitions, delay_notes = (acquisitions, ()) if raw else radial.without_delays(acquisitions)
        group = JointScan(acquisitions, [self.operator(each) for each in acquisitions], grid)
        members, y, gain, notes = group.model()
        levels = [each.sigma for each in acquisitions if each.sigma is not None]
        sigma = float(np.median(levels)) if len(levels) == len(acquisitions) else None
        if sigma is None and _has_noise_scan(group.strongest):
            sigma, note = checked_sigma(group.strongest)
            notes += (note,)
        A = reshaped(BlockDiagonal(members), grid.shape)
        return Prepared(A, y, sigma, (*delay_notes, *notes), gain, group.strongest.crop, warnings=group.doubts())

    def corrected(self, series: Series) -> tuple[Series, tuple[str, ...]]:
        # A faint slice could not find the delays by itself.
        if not series.axes or (delays := radial.estimate_delays([series.middle_picture])) is None:
            return series, ()
        return series.changed(lambda each, _: radial.moved(each, delays)), (radial.note_on(delays),)

    def comparable(self, acquisition: Acquisition, model: Acquisition) -> Acquisition:
        if acquisition.channels == 1 or acquisition.channels != model.channels:
            return acquisition
        return replace(acquisition, phase_reference=main_mixture(model.measurements))

    def knows_sigma(self, acquisition: Acquisition) -> bool:
        if super().knows_sigma(acquisition):
            return True
        return _has_noise_scan(acquisition) and checked_sigma(acquisition)[0] is not None

    def full_picture(self, full: Acquisition, values: Array) -> Array:
        """With several coils, their root sum of squares."""
        picture = centred_ifft(values)
        picture = np.linalg.norm(picture, axis=0) if full.channels > 1 else picture.reshape(full.shape)
        if full.maps is not None:
            strength = strength_of(full.maps, full.shape)
            is_seen = strength > 1e-6 * strength.max()
            picture = np.divide(np.abs(picture), strength, out=np.zeros(full.shape), where=is_seen)
        return picture[centre(full.shape, full.image_shape)]

    def coils(self, acquisition: Acquisition) -> int:
        return acquisition.channels

    def linear_name(self, acquisition: Acquisition) -> str:
        return "linear" if acquisition.mask is None else "zero-filled"

    def summary(self, acquisition: Acquisition, ratio: float) -> str:
        return f"{acquisition.channels} coils, " * (acquisition.channels > 1) + super().summary(acquisition, ratio)

    def facts(self, acquisition: Acquisition, ratio: float) -> dict[str, str]:
        common = super().facts(acquisition, ratio)
        sampling = common["sampling"] + " a coil" * (acquisition.channels > 1)
        if acquisition.trajectory is not None:
            sampling += f" on a trajectory of {describe(acquisition.trajectory.shape[:-1])} points"
        return {
            "coils": str(acquisition.channels),
            "sampling": sampling,
            "calibration": facts.calibration(acquisition),
            "noise": facts.noise(acquisition) if acquisition.sigma is None else common["noise"],
        }


def _check_sequence(source: Source, format_name: str | None, hints: ScannerHints) -> None:
    if hints.sequence is not None and format_name not in (TWIX, ISMRMRD):
        raise InputError(f"{source}: --sequence applies only to a Siemens twix or ISMRMRD file")


def _has_noise_scan(acquisition: Acquisition) -> bool:
    return acquisition.noise_covariance is not None and bool(acquisition.noise_covariance.any())


def _needs_one_image(options: Mapping[str, Any]) -> bool:
    """Whether the options speak of the picture itself, and would not hold for an image for each set of maps."""
    prior, refit = ("" if options.get(name) is None else options[name] for name in ("prior", "refit"))
    if not isinstance(prior, str) or not isinstance(refit, str):
        return True
    return options.get("domain") in ("real", "nonnegative") or bool(_NUMBERED_AXIS.search(prior))


def _in_whole_field(model: Prepared, centre: Shape, whole: LinearMap) -> Prepared:
    """The model of the centre alone, made to give the whole picture. Each operator is scaled by its own size."""
    gain = np.sqrt(whole.shape[1] / np.prod(centre)) * (np.ones(1) if model.gain is None else model.gain)
    note = f"nothing shows outside the central {describe(centre)}, so only that is solved and the rest is zero"
    notes, sampling = (*model.notes, note), whole.sampling_picture()
    return replace(model, gain=gain, field_shape=whole.dims, notes=notes, sampling=sampling)
