"""A series solved picture by picture. Only the image and a line of report outlive each solve."""

import warnings
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from csimaging._typing import Array, Progress
from csimaging.errors import ConvergenceWarning, InputError
from csimaging.io import report
from csimaging.io.acquisition import Acquisition
from csimaging.io.limits import check_array_size
from csimaging.io.series import Series
from csimaging.io.source import blaming

if TYPE_CHECKING:
    from csimaging.result import Reconstruction


@dataclass(frozen=True, eq=False)
class Solved:
    """The whole image, its report, and the one reconstruction that a figure shows."""

    image: Array
    report: dict[str, Any]
    shown: "Reconstruction"


def solve_series(series: Series, middle: Acquisition, source: object, progress: Progress, **options: Any) -> Solved:
    """Reconstruct every picture. ``middle`` is the one at ``series.middle()``, which has been read already."""
    if not series.axes:
        with blaming(source):
            result = middle.reconstruct(progress=progress, **options)
        return Solved(result.image, result.report(), result)
    shape = (*series.axes.values(), *middle.image_shape)
    check_array_size(source, shape, np.dtype(np.complex64).itemsize)
    image: Array = np.zeros(shape, np.float32)
    entries, shown, peak = [], None, 0.0
    for number, index in enumerate(series.indices()):
        acquisition = middle if index == series.middle() else series.load(index)
        at = dict(zip(series.axes, index, strict=True))
        place = f"{source}, " + ", ".join(f"{name} {position}" for name, position in at.items())
        if acquisition.image_shape != middle.image_shape:
            raise InputError(f"{place}: differs in size from the other pictures")
        if not acquisition.measurements.any() or (acquisition.maps is not None and not acquisition.maps.any()):
            entries.append({"index": at, "notes": ["no signal, so the picture is zero"]})
            continue
        with blaming(place), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            result = acquisition.reconstruct(progress=_share_of(progress, number, len(series)), **options)
        image = image.astype(np.result_type(image, result.image), copy=False)
        image[index] = result.image
        entry = result.report()
        entries.append({"index": at} | entry | {"notes": [*acquisition.notes, *entry["notes"]]})
        if result.truth is not None:
            peak = max(peak, float(np.abs(result.truth).max()))
        if shown is None or acquisition is middle:
            shown = result
    if shown is None:
        raise InputError(f"{source}: every sample is zero")
    if stopped := sum(entry.get("converged") is False for entry in entries):
        message = f"{stopped} of {len(series)} solves stopped before their gap and violation reached tol"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    whole = report.of_series(entries, series.axes, peak=peak)
    whole["notes"] = [note for note in whole["notes"] if note not in middle.notes]
    return Solved(image, whole, shown)


def _share_of(progress: Progress, number: int, count: int) -> Progress:
    """One picture's part of the bar. It counts whole pictures, since each stage starts again from 0."""
    return lambda stage, done: progress(f"{number + 1}/{count} {stage}", number / count)
