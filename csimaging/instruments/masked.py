"""Instruments that keep some of the points of a grid."""

from abc import abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.errors import InputError
from csimaging.instruments.base import Instrument
from csimaging.io.scan_file import ScanFile

# Scanners often blank a line or two at the edge of a scan that is otherwise full.
_NEARLY_FULL = 0.95


class MaskedInstrument(Instrument):
    """An instrument whose sampling is a mask."""

    mask_kind: str

    @abstractmethod
    def full_picture(self, full: Acquisition, values: Array) -> Array:
        """The picture of a full scan, whose measurements are ``values``, ([channel,] row, column)."""

    def scan_entries(self, acquisition: Acquisition) -> dict[str, Any]:
        return {"mask": acquisition.mask}

    def sampling_in(self, scan: ScanFile) -> dict[str, Any]:
        return {"mask": scan.mask()}

    def draw_sampling(self, shape: Shape, *, ratio: float, seed: int, mask_kind: str | None) -> dict[str, Any]:
        from csimaging.operators.kspace import masks

        name, kinds = mask_kind or self.mask_kind, [name.replace("_", "-") for name in masks.__all__]
        if name not in kinds:
            raise InputError(f"the kind of mask must be one of {', '.join(kinds)}, not {name!r}")
        return {"mask": getattr(masks, name.replace("-", "_"))(shape, ratio=ratio, seed=seed)}

    def is_fully_sampled(self, acquisition: Acquisition) -> bool:
        return acquisition.mask is not None and acquisition.ratio >= _NEARLY_FULL

    def keep(self, full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None, raw: bool) -> Acquisition:
        if full.mask is None:
            raise InputError("--keep does not apply to a trajectory")
        if not self.is_fully_sampled(full):
            raise InputError(f"--keep needs a fully sampled scan, and this one is {full.ratio:.0%} sampled")
        full = full.as_measured() if raw else full
        values = np.zeros((*full.measurements.shape[:-1], *full.shape), full.measurements.dtype)
        values[..., full.mask] = full.measurements
        mask = full.mask & self.draw_sampling(full.shape, ratio=ratio, seed=seed, mask_kind=mask_kind)["mask"]
        truth = self.full_picture(full, values) if full.truth is None else full.truth
        uncorrected = None if full.uncorrected is None else full.uncorrected[..., mask[full.mask]]
        kept = np.ascontiguousarray(values[..., mask])
        return replace(full, measurements=kept, mask=mask, truth=truth, uncorrected=uncorrected)
