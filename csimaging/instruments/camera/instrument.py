"""The single-pixel camera as an instrument."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from math import sqrt
from time import perf_counter
from typing import Any

import numpy as np

from csimaging._arguments import check_amount
from csimaging._typing import Array, Shape
from csimaging.data.acquisition import SINGLE_PIXEL, Acquisition
from csimaging.data.grid import COLOUR, Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.base import Instrument
from csimaging.instruments.camera import components
from csimaging.instruments.camera.colour import in_colour
from csimaging.instruments.camera.frames import as_frames
from csimaging.instruments.camera.hints import CameraHints
from csimaging.instruments.prepared import Prepared
from csimaging.io.scan_file import ScanFile
from csimaging.io.source import Source, error_context
from csimaging.operators._checks import share_of
from csimaging.operators.base import LinearMap
from csimaging.operators.patterns.blocks import BlockMap


class Camera(Instrument):
    """One reading for each projected pattern, from one detector or from one each for red, green and blue."""

    name = SINGLE_PIXEL
    has_corrections = True

    def read(self, source: Source, hints: CameraHints) -> Series:
        from csimaging.instruments.camera import named_axes, readings, walsh

        if hints.patterns is None:
            raise InputError(f"{source}: single-pixel readings need --patterns")
        if walsh.is_named(str(hints.patterns)):
            return Series.of(walsh.read(source, hints))
        return Series.of(readings.read(source, hints)) if hints.axes is None else named_axes.read(source, hints)

    def scan_entries(self, acquisition: Acquisition) -> dict[str, Any]:
        from csimaging.instruments.camera.pattern_bits import pack
        from csimaging.operators.patterns.single_pixel import SinglePixelMap

        assert isinstance(acquisition.patterns, SinglePixelMap)
        return {"pattern_bits": pack(acquisition.patterns), "patterns_signed": acquisition.patterns.signed}

    def sampling_in(self, scan: ScanFile) -> dict[str, Any]:
        from csimaging.instruments.camera.pattern_bits import PackedPatterns

        bits, signed = scan.pattern_bits()
        with error_context(scan.source):
            return {"patterns": PackedPatterns(bits, scan.shape, signed=signed)}

    def operator(self, acquisition: Acquisition) -> LinearMap:
        if acquisition.patterns is None:
            raise InputError("single-pixel readings need their patterns")
        return acquisition.patterns

    def prepare(
        self, acquisition: Acquisition, *, raw: bool = False, as_opponents: bool = True, noise: str | None = None
    ) -> Prepared:
        grey = self._prepare_rows(acquisition, np.atleast_2d(acquisition.measurements), raw, noise)
        return in_colour(grey, as_opponents=as_opponents) if _is_colour(acquisition) else replace(grey, y=grey.y[0])

    def _prepare_rows(self, acquisition: Acquisition, y: Array, raw: bool, noise: str | None) -> Prepared:
        """The problem of one picture, with a row of y for each channel that was read under its patterns."""
        from csimaging.imaging.auto.noise import NoiseModel
        from csimaging.instruments.camera.detector.alignment import out_of_step
        from csimaging.instruments.camera.detector.cleaning import clean
        from csimaging.instruments.camera.detector.photons import noise_of_readings

        A, notes = self.operator(acquisition), list[str]()
        sigma, sampling = acquisition.sigma, A.sampling_picture()
        if isinstance(A, BlockMap):
            from csimaging.instruments.camera.blocks import PreparedBlocks, levelled

            # Each block has a detector of its own, so the faults of one run of readings are not looked for.
            return PreparedBlocks(*levelled(A, y), sigma, crop=acquisition.crop, sampling=sampling)
        if sigma is not None:
            sigma *= self._noise_gain(acquisition, raw)
        doubts = () if np.iscomplexobj(y) else out_of_step(A, y.sum(axis=0, dtype=np.float64))
        model = NoiseModel()
        if not raw and not np.iscomplexobj(y):
            A, y, model, notes = clean(A, y, noise)
        elif noise is not None:
            model = noise_of_readings(A, y, y, noise)
        A, y = model.whitened(A, y)
        y = y.astype(np.result_type(acquisition.measurements, np.float32))
        sigma = model.sigma if sigma is None else sigma
        return Prepared(
            A, y, sigma, tuple(notes), crop=acquisition.crop, sampling=sampling, warnings=doubts, noise=model.kind
        )

    def prepare_for(self, acquisition: Acquisition, options: Mapping[str, Any], *, raw: bool) -> Prepared:
        # Colour differences have either sign.
        as_opponents = options.get("domain") != "nonnegative"
        return self.prepare(acquisition, raw=raw, as_opponents=as_opponents, noise=options.get("noise"))

    def reconstruct(
        self, acquisition: Acquisition, *, raw: bool = False, sigma: float | None = None, **options: Any
    ) -> Reconstruction:
        """σ is that of one reading, going in and coming out, though the solver sees the differences of pairs."""
        if sigma is not None:
            acquisition = replace(acquisition, sigma=check_amount("sigma", sigma))
        return self._with_reading_noise(super().reconstruct(acquisition, raw=raw, **options), acquisition, raw)

    def reconstruct_joint(
        self, acquisitions: Sequence[Acquisition], grid: Grid, *, raw: bool = False, **options: Any
    ) -> Reconstruction:
        if (y := _under_same_patterns(acquisitions)) is None:
            result = super().reconstruct_joint(acquisitions, grid, raw=raw, **options)
        else:
            started, one = perf_counter(), self._prepare_rows(acquisitions[0], y, raw, options.get("noise"))
            solve = partial(components.solve, one, grid) if components.suit(options) else as_frames(one, grid).solve
            result = one.finish(solve(**options))
            result = replace(result, warnings=one.warnings + result.warnings, seconds=perf_counter() - started)
        return self._with_reading_noise(result, acquisitions[0], raw)

    def _with_reading_noise(self, result: Reconstruction, acquisition: Acquisition, raw: bool) -> Reconstruction:
        if result.sigma is None or (gain := self._noise_gain(acquisition, raw)) == 1:
            return result
        given = acquisition.sigma
        level = given if given is not None and result.sigma == given * gain else result.sigma / gain
        choices = {name: level if name == "sigma" else value for name, value in result.choices.items()}
        return replace(result, sigma=level, choices=choices)

    def grid(self, acquisition: Acquisition) -> Grid:
        grey = super().grid(acquisition)
        return Grid({**grey.axes, COLOUR: 3}) if _is_colour(acquisition) else grey

    def draw_sampling(self, shape: Shape, *, ratio: float, seed: int, mask_kind: str | None) -> dict[str, Any]:
        from csimaging.operators.patterns.single_pixel import SinglePixelMap

        _refuse_mask(mask_kind)
        return {"patterns": SinglePixelMap.bernoulli(shape, ratio=ratio, seed=seed)}

    def check_simulation(self, pixels: int, ratio: float) -> None:
        from csimaging.operators.patterns.single_pixel import MAX_BITS

        if share_of(pixels, ratio) * pixels > MAX_BITS:
            raise InputError(
                f"single-pixel patterns for {pixels:,} pixels are over the size limit; give a smaller shape"
            )

    def keep(self, full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None, raw: bool) -> Acquisition:
        from csimaging.instruments.camera import fewer_readings

        _refuse_mask(mask_kind)
        if isinstance(full.patterns, BlockMap):
            raise InputError("--keep does not apply to blocks; --first N uses the first readings of each")
        return fewer_readings.keep(full, ratio, partial(self._linear_picture, full, raw))

    def summary(self, acquisition: Acquisition, ratio: float) -> str:
        if not _is_colour(acquisition):
            return super().summary(acquisition, ratio)
        return f"colour, 3 x {acquisition.measurements.shape[-1]:,} measurements ({ratio:.1%})"

    def facts(self, acquisition: Acquisition, ratio: float) -> dict[str, str]:
        facts = super().facts(acquisition, ratio)
        return facts | {"sampling": facts["sampling"] + " a colour" * _is_colour(acquisition)}

    def _noise_gain(self, acquisition: Acquisition, raw: bool) -> float:
        """The noise of what is solved, over that of one reading."""
        from csimaging.instruments.camera.detector.cleaning import complementary_pairs

        if raw or np.iscomplexobj(acquisition.measurements):
            return 1.0
        return 1.0 if complementary_pairs(self.operator(acquisition)) is None else sqrt(2)

    def _linear_picture(self, acquisition: Acquisition, raw: bool) -> Array:
        return self.reconstruct(acquisition, method="linear", raw=raw).image


def _under_same_patterns(acquisitions: Sequence[Acquisition]) -> Array | None:
    """The readings (picture, reading), if all are grey pictures of one run of patterns."""
    first = acquisitions[0]
    if any(each.patterns is None or each.measurements.shape != (first.measurements.size,) for each in acquisitions):
        return None
    # ``keep`` makes each picture's map anew, so the maps are told apart by what they read of a random scene.
    scene = np.random.default_rng(0).standard_normal(first.shape)
    maps = {id(each.patterns): each.patterns for each in acquisitions}
    responses = [A.forward(scene) for A in maps.values() if A is not None]
    if not all(np.array_equal(response, responses[0]) for response in responses):
        return None
    return np.stack([each.measurements for each in acquisitions])


def _is_colour(acquisition: Acquisition) -> bool:
    if acquisition.channels not in (1, 3):
        raise InputError(f"a camera has one detector, or three for colour, not {acquisition.channels}")
    return acquisition.channels == 3


def _refuse_mask(mask_kind: str | None) -> None:
    if mask_kind is not None:
        raise InputError("--mask-kind does not apply to single-pixel sensing")
