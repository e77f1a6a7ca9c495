"""A camera that adds up frames or bands, each under a mask of its own."""

from dataclasses import replace
from math import prod
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.base import Instrument
from csimaging.instruments.optics.coded_reading import CODED, Setup, read_series
from csimaging.instruments.optics.hints import CodeHints
from csimaging.instruments.optics.pictures import PLANE, read_pictures
from csimaging.instruments.prepared import Prepared
from csimaging.io import images
from csimaging.io.formats.registry import finite_floats
from csimaging.io.limits import check_array_size, describe
from csimaging.io.scan_file import ScanFile
from csimaging.io.source import IncompleteError, Source, error_context
from csimaging.operators._checks import generator, share_of
from csimaging.operators.base import LinearMap
from csimaging.operators.optics.codes import CodedExposureMap
from csimaging.operators.products import reshaped
from csimaging.operators.stacks import BlockDiagonal

# The pixels by which a simulated film moves to the right in each frame.
_DRIFT = 0.5
_NO_KEEP = "--keep does not apply to a coded snapshot; give it a film, with --sensing coded and no --codes"


class Coded(Instrument):
    """Snapshots of a film or a spectral cube. Its one picture is the whole of that, (frame, row, column)."""

    name = CODED
    has_corrections = True
    can_join = False

    def read(self, source: Source, hints: CodeHints) -> Series:
        if hints.pictures_are_scans:
            if hints.codes is not None:
                raise InputError(f"{source}: {_NO_KEEP}")
            return Series.of(_uncoded(source, hints))
        if hints.codes is None:
            raise IncompleteError(f"{source}: a coded snapshot needs --codes, and a film --keep", "--codes CODES")
        return read_series(source, hints.codes, hints)

    def scan_entries(self, acquisition: Acquisition) -> dict[str, Any]:
        return {"codes": acquisition.setup.codes, "frame_axis": acquisition.setup.axis}

    def sampling_in(self, scan: ScanFile) -> dict[str, Any]:
        codes, axis = scan.entry("codes", "biuf", None), scan.entry("frame_axis", "U", ()).item()
        if axis not in ("frame", "band"):
            raise InputError(f"{scan.source}: 'frame_axis' is {axis!r}, not frame or band")
        with error_context(scan.source):
            A = CodedExposureMap(codes)
        runs, spare = divmod(scan.measurements.size, A.shape[0])
        if codes.ndim != 4 or spare or scan.shape != (runs * A.dims[0], *A.dims[1:]):
            raise InputError(f"{scan.source}: its {describe(codes.shape)} codes do not fit its shape and measurements")
        return {"setup": Setup(codes, axis)}

    def operator(self, acquisition: Acquisition) -> LinearMap:
        codes = acquisition.setup.codes
        return _in_runs([_map(codes)] * (acquisition.shape[0] // codes.shape[1]), acquisition.shape)

    def prepare(self, acquisition: Acquisition, *, raw: bool = False) -> Prepared:
        setup: Setup = acquisition.setup
        A, y = self.operator(acquisition), acquisition.measurements
        if left_out := [each for each in (setup.is_missing, None if raw else setup.is_saturated) if each is not None]:
            # A pixel whose codes are all shut measures nothing.
            is_used = ~np.any(left_out, axis=0)
            runs = is_used.reshape(-1, len(setup.codes), 1, *acquisition.shape[1:])
            A, y = _in_runs([_map(setup.codes * each) for each in runs], acquisition.shape), y * is_used
        return Prepared(A, y, acquisition.sigma, grid=self.grid(acquisition))

    def grid(self, acquisition: Acquisition) -> Grid:
        return Grid(dict(zip((acquisition.setup.axis, *PLANE), acquisition.shape, strict=True)))

    def draw_sampling(self, shape: Shape, *, ratio: float, seed: int, mask_kind: str | None) -> dict[str, Any]:
        """Codes for 1 / ``ratio`` frames, each of which is open at a random half of the pixels."""
        if mask_kind is not None:
            raise InputError("--mask-kind does not apply to coded sensing, whose codes are random")
        self.check_simulation(prod(shape), ratio)
        return {"setup": Setup(generator(seed).integers(0, 2, (1, round(1 / ratio), *shape), np.uint8))}

    def check_simulation(self, pixels: int, ratio: float) -> None:
        share_of(pixels, ratio)  # It refuses a bad ratio.
        check_array_size("the film", (round(1 / ratio), pixels), 64)

    def simulate(
        self, image: Array, *, ratio: float, sigma: float, seed: int, mask_kind: str | None = None
    ) -> Acquisition:
        """One snapshot of a film in which the picture drifts sideways."""
        from scipy import ndimage

        if np.iscomplexobj(image):
            raise InputError("a coded exposure is of a real picture, and this one is complex")
        setup = self.draw_sampling(image.shape, ratio=ratio, seed=seed, mask_kind=mask_kind)["setup"]
        shifts = _DRIFT * np.arange(setup.codes.shape[1])
        film = np.array([ndimage.shift(1.0 * image, (0, shift), order=1, mode="reflect") for shift in shifts])
        return replace(self._exposed(film, setup, sigma, seed), sigma=sigma)

    def keep(self, full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None, raw: bool) -> Acquisition:
        if full.setup.codes.shape[:2] != (1, 1) or not full.setup.codes.all():
            raise InputError(_NO_KEEP)
        film, axis = full.measurements.reshape(full.shape), full.setup.axis
        if (count := round(1 / ratio)) > len(film):
            raise InputError(f"--keep {ratio:g} puts {count} {axis}s in a snapshot, but there are only {len(film)}")
        setup = self.draw_sampling(film.shape[1:], ratio=ratio, seed=seed, mask_kind=mask_kind)["setup"]
        used = len(film) - len(film) % count
        notes = (f"only the first {used} {axis}s fill whole snapshots",) * (used < len(film))
        kept = self._exposed(film[:used], replace(setup, axis=axis), 0, seed)
        return replace(kept, sigma=full.sigma, truth=(film if full.truth is None else full.truth)[:used], notes=notes)

    def linear_name(self, acquisition: Acquisition) -> str:
        return "still"

    def summary(self, acquisition: Acquisition, ratio: float) -> str:
        count = acquisition.measurements.size // prod(acquisition.shape[1:])
        return f"{acquisition.shape[0]:,} {acquisition.setup.axis}s in {count:,} snapshot{'s' * (count > 1)}"

    def facts(self, acquisition: Acquisition, ratio: float) -> dict[str, str]:
        facts = super().facts(acquisition, ratio) | {"slices": "", "sampling": self.summary(acquisition, ratio)}
        return facts | {
            f"warning {at}" if at > 1 else "warning": text for at, text in enumerate(acquisition.warnings, 1)
        }

    def _exposed(self, film: Array, setup: Setup, sigma: float, seed: int) -> Acquisition:
        from csimaging.imaging import measure

        unmeasured = Acquisition(self.name, film.shape, np.empty(0), truth=film, setup=setup)
        return replace(unmeasured, measurements=measure(self.operator(unmeasured), film, sigma, seed + 1).ravel())


def _map(codes: Array) -> CodedExposureMap:
    return CodedExposureMap(codes if len(codes) > 1 else codes[0])


def _in_runs(maps: list[CodedExposureMap], shape: Shape) -> LinearMap:
    return maps[0] if len(maps) == 1 else reshaped(BlockDiagonal(maps), shape)


def _uncoded(source: Source, hints: CodeHints) -> Acquisition:
    """A film as its own full scan: a snapshot of each frame, under an open mask."""
    film = None if images.is_phantom(source) else read_pictures(source, hints.axes, "frame")
    if film is None or list(film.axes) not in (["frame"], ["band"]) or film.values.shape[1] != 1:
        raise InputError(f"{source}: --keep needs a grey film or cube; csimaging simulate makes one from a picture")
    values = finite_floats(film.values[:, 0], source)
    setup = Setup(np.ones((1, 1, *film.plane), np.uint8), next(iter(film.axes)))
    return Acquisition(CODED, values.shape, values.ravel(), notes=film.notes, setup=setup)
