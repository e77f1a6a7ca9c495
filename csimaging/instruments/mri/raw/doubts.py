"""The warnings that only a scan's readouts can give, as their order and repeats are lost on the grid."""

from dataclasses import replace
from functools import cache

import numpy as np

from csimaging.data.acquisition import Acquisition
from csimaging.data.series import Series
from csimaging.instruments.mri.raw.aborted import cut_short
from csimaging.instruments.mri.raw.layout import centre_doubts
from csimaging.instruments.mri.raw.pictures import Pictures
from csimaging.instruments.mri.raw.repeats import disagreement
from csimaging.io.scanners.readouts import RawScan


def with_doubts(series: Series, scan: RawScan, pictures: Pictures, *, is_cartesian: bool) -> Series:
    """The series of these pictures, each with its warnings."""
    gridded = ("line", "partition") if is_cartesian else ("partition",)
    of_scan = centre_doubts(scan, np.concatenate(pictures.readouts), pictures.central(), gridded)
    # An exact protocol accounts for every readout, so its short pictures are meant.
    early = None if scan.protocol.is_exact else cut_short(pictures, is_cartesian=is_cartesian)

    @cache
    def of_picture(number: int) -> tuple[str, ...]:
        repeats = disagreement(scan, pictures.readouts[number]) if is_cartesian else ()
        return (*(of_scan or (early[number] if early else ())), *repeats)

    def doubted(picture: Acquisition, at: dict[str, int]) -> Acquisition:
        # The planes of a volume add a last axis, and share its readouts.
        found = of_picture(pictures.number(tuple(at.values())[: len(pictures.axes)]))
        return replace(picture, warnings=(*found, *picture.warnings))

    return series.changed(doubted)
