"""Pictures that are solved together: the frames of a series, the planes of a volume, or both."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.instruments.mri.checks.doubts import doubts
from csimaging.instruments.mri.checks.interleaving import unsteady
from csimaging.instruments.mri.coils.calibration import calibration_shape
from csimaging.instruments.mri.coils.maps import NARROWEST
from csimaging.instruments.mri.coils.mixing import VirtualCoils, main_mixture, mix
from csimaging.instruments.mri.coils.model import coil_model, physical_gain, unit_maps
from csimaging.instruments.mri.coils.planes import blended
from csimaging.instruments.mri.coils.pooling import FrameSamples, pooled_kspace
from csimaging.instruments.mri.coils.series_maps import series_maps
from csimaging.instruments.mri.coils.sets import usable_sets
from csimaging.operators.base import LinearMap
from csimaging.operators.kspace.sense import SenseMap

_ONE_SET = (
    "the object seems to wrap around the field of view, which leaves aliasing in pictures that are solved together; "
    "--joint none gives each a second set of coil maps"
)


class JointScan:
    """Acquisitions in C order of the leading axes of ``grid``, each with the operator of one of its coils."""

    def __init__(self, acquisitions: Sequence[Acquisition], samplings: Sequence[Any], grid: Grid) -> None:
        self._acquisitions, self._samplings, self._grid = acquisitions, samplings, grid
        self._samples = [np.atleast_2d(each.measurements) for each in acquisitions]
        names = list(grid.axes)[: -len(acquisitions[0].shape)]
        numbers = np.arange(len(acquisitions)).reshape(grid.shape[: len(names)])
        numbers = np.moveaxis(numbers, names.index("slice"), 0) if "slice" in names else numbers[None]
        # The pictures' numbers, as (plane, frame).
        self._planes = numbers.reshape(len(numbers), -1)
        self._gain_shape = [n if name == "slice" or name not in names else 1 for name, n in grid.axes.items()]
        self._strongest = int(np.argmax([np.abs(each).max(initial=0) for each in self._samples]))
        # The picture that speaks for all in the checks.
        self.strongest = acquisitions[self._strongest]

    def doubts(self) -> tuple[str, ...]:
        """The first failed check of k-space, if any."""
        numbers = next(plane for plane in self._planes if self._strongest in plane)
        peak = np.abs(self.strongest.measurements).max(initial=0)
        if self.strongest.trajectory is not None or not 0 < peak < np.inf:
            return doubts(self.strongest)
        frames = [FrameSamples(self._samplings[n], self._samples[n] / peak) for n in numbers]
        found = doubts(self.strongest, pooled_kspace(frames))
        needs_pooling = self.strongest.channels > 1 and self.strongest.maps is None
        if not found and needs_pooling and all(self._acquisitions[n].calibration is None for n in numbers):
            found = unsteady(frames)
        return found or ((_ONE_SET,) if needs_pooling and self._needs_two_sets() else ())

    def _needs_two_sets(self) -> bool:
        """Whether the strongest picture has a calibration region of its own, which would give it two sets of maps."""
        sampling, reference = self._samplings[self._strongest], self.strongest.calibration
        if reference is None and min(calibration_shape(sampling.mask)) < NARROWEST:
            return False
        samples, covariance = self._samples[self._strongest], self.strongest.noise_covariance
        return coil_model(sampling, samples, reference=reference, covariance=covariance).combine is not None

    def model(self) -> tuple[list[LinearMap], Array, Array | None, tuple[str, ...]]:
        """Each picture's operator, their measurements end to end, the gain, and notes."""
        if self.strongest.channels == 1 and self.strongest.maps is None:
            return list(self._samplings), np.concatenate([each.ravel() for each in self._samples]), None, ()
        coils = VirtualCoils.of(self._samples, self.strongest.noise_covariance)
        frames = [FrameSamples(A, mix(coils.mixture, y)) for A, y in zip(self._samplings, self._samples, strict=True)]
        maps, gain, notes = self._found_maps(frames, coils) if self.strongest.maps is None else self._given_maps(coils)
        members: list[LinearMap] = [SenseMap(maps[n], A) for n, A in enumerate(self._samplings)]
        return members, np.concatenate([frame.y.ravel() for frame in frames]), gain, (*coils.notes, *notes)

    def _given_maps(self, coils: VirtualCoils) -> tuple[dict[int, Array], Array, tuple[str, ...]]:
        maps, gains, shape = {}, {}, self.strongest.shape
        said: dict[str, None] = {}
        for numbers in self._planes:
            previous = None
            for n in numbers:
                given, notes = usable_sets(np.asarray(self._acquisitions[n].maps), shape, one_set=True)
                said |= dict.fromkeys(notes)
                # Frames that were given the same maps share one array.
                if previous is None or not np.array_equal(given, previous):
                    unit, previous = unit_maps(mix(coils.mixture, given), shape), given
                maps[n], gains[n] = unit
        return maps, np.reshape([gains[n] for n in sorted(gains)], self._grid.shape), tuple(said)

    def _found_maps(
        self, frames: list[FrameSamples], coils: VirtualCoils
    ) -> tuple[dict[int, Array], Array, tuple[str, ...]]:
        planes = [[frames[n] for n in numbers] for numbers in self._planes]
        # A stack may be padded with empty planes, which take the maps of the nearest other one.
        filled = [place for place, plane in enumerate(planes) if any(frame.y.any() for frame in plane)] or [0]
        found = {
            place: series_maps(planes[place], blended(planes, place), self._reference(place, coils)) for place in filled
        }
        shared = [found[min(filled, key=lambda other: abs(other - place))][0] for place in range(len(planes))]
        if (main := self.strongest.phase_reference) is None:
            main = main_mixture(self._samples[self._strongest])
        gain = np.reshape(
            [physical_gain(mix(coils.restoring, each), main).astype(each.dtype) for each in shared], self._gain_shape
        )
        note = Counter(origin for _, origin in found.values()).most_common(1)[0][0]
        return {n: each for each, numbers in zip(shared, self._planes, strict=True) for n in numbers}, gain, (note,)

    def _reference(self, place: int, coils: VirtualCoils) -> Array | None:
        """The fullest reference scan among a plane's frames."""
        scans = [scan for n in self._planes[place] if (scan := self._acquisitions[n].calibration) is not None]
        return mix(coils.mixture, max(scans, key=np.count_nonzero)) if scans else None
