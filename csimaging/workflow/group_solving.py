"""One task of a series: some pictures, solved together or apart. It may run on a worker."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import product
from time import perf_counter
from typing import Any

import numpy as np

from csimaging._typing import Array, Progress, Shape
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.data.series_reconstruction import Report
from csimaging.errors import ConvergenceWarning, InputError, ModelWarning
from csimaging.instruments.registry import instrument_of
from csimaging.workflow.joining import FRAME_AXES, Joining
from csimaging.workflow.progress import spanning

# A result and its report, for each picture of a task.
Solved = dict[Shape, tuple[Reconstruction, Report]]
# The share of a task's progress that the joint solve takes, if solving apart may follow.
_TRIAL_SHARE = 0.85


@dataclass(frozen=True, eq=False)
class Task:
    """The pictures of a group that have signal, by their indices along the series' ``axes``."""

    pictures: dict[Shape, Acquisition]
    axes: tuple[str, ...]
    joining: Joining
    spacing: Mapping[str, float]


def solve_task(options: dict[str, Any], task: Task, progress: Progress | None) -> Solved:
    """Reconstruct the pictures. The options are those of ``Instrument.reconstruct``."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        warnings.simplefilter("ignore", ModelWarning)
        if task.joining.is_required:
            results = _together(task, options, spanning(progress, 0, 1))
        elif len(task.pictures) > 1:
            results = _together_if_better(task, options, progress)
        else:
            results = _apart(task, options, progress, 0)
    # The dual may be many times the size of the picture, and nothing saves it.
    return {index: (replace(result, dual=None), result.report()) for index, result in results.items()}


def images_of(result: Reconstruction) -> dict[str, Array]:
    """The fields of a solve that are cut up and put together as its image is."""
    names = ("image", "linear", "solution", "error_map")
    return {name: image for name in names if (image := getattr(result, name)) is not None}


def _together_if_better(task: Task, options: dict[str, Any], progress: Progress | None) -> dict[Shape, Reconstruction]:
    started = perf_counter()
    try:
        together = _together(task, options, spanning(progress, 0, _TRIAL_SHARE))
    except InputError as error:
        apart, note = _apart(task, options, progress, _TRIAL_SHARE), f"could not be solved together: {error}"
        return {index: replace(result, notes=(*result.notes, note)) for index, result in apart.items()}
    if any(result.joined for result in together.values()):
        return together
    has_frames = any(name in FRAME_AXES for name in task.joining.axes)
    if has_frames and any(instrument_of(each).needs_pooling(each) for each in task.pictures.values()):
        # Solved apart, the frames would lose the coil maps of their pooled k-space.
        return together
    spent = (perf_counter() - started) / len(together)
    try:
        apart = _apart(task, options, progress, _TRIAL_SHARE)
    except InputError:
        # A frame may have too few samples to calibrate on by itself.
        return together
    return {index: replace(result, seconds=result.seconds + spent) for index, result in apart.items()}


def _apart(task: Task, options: dict[str, Any], progress: Progress | None, start: float) -> dict[Shape, Reconstruction]:
    edges = np.linspace(start, 1, len(task.pictures) + 1).tolist()
    return {
        index: instrument_of(each).reconstruct(each, progress=spanning(progress, *edges[at : at + 2]), **options)
        for at, (index, each) in enumerate(task.pictures.items())
    }


def _together(task: Task, options: dict[str, Any], progress: Progress | None) -> dict[Shape, Reconstruction]:
    """Each picture's part of one solve. They have its certificate, and share out its iterations and seconds."""
    instrument = instrument_of(next(iter(task.pictures.values())))
    inspected = dict(
        zip(task.pictures, instrument.inspected([*task.pictures.values()], raw=options.get("raw", False)), strict=True)
    )
    pictures = {index: each for index, (each, _) in inspected.items()}
    positions = [sorted(set(along)) for along in zip(*pictures, strict=True)]
    lengths = dict(zip(task.axes, map(len, positions), strict=True))
    # An axis that the user's prior may name must stay, though blank pictures leave one position along it.
    leading = {name: lengths[name] for name in task.joining.axes if lengths[name] > 1 or task.joining.is_required}
    places, present = {index: at for at, index in enumerate(product(*positions))}, np.array(list(pictures))

    def nearest(index: Shape) -> Acquisition:
        """A neighbour stands in for a blank picture that would leave a hole in the grid."""
        return pictures[index if index in pictures else tuple(present[abs(present - index).sum(axis=1).argmin()])]

    first = next(iter(pictures.values()))
    if any((each.shape, each.channels) != (first.shape, first.channels) for each in pictures.values()):
        raise InputError("the pictures differ in their matrix or their number of coils")
    grid = Grid(leading | dict(Grid.of(first.shape).axes), task.spacing)
    whole = instrument.reconstruct_joint(list(map(nearest, places)), grid, progress=progress, **options)
    plane, count = instrument.grid(first), len(pictures)
    stacks: dict[str, Any] = {name: image.reshape(-1, *plane.shape) for name, image in images_of(whole).items()}
    return {
        index: replace(
            whole,
            **{name: stack[places[index]] for name, stack in stacks.items()},
            iterations=(whole.iterations + number) // count,
            seconds=whole.seconds / count,
            choices=whole.choices and whole.choices | {"joint": ",".join(task.joining.axes)},
            warnings=(*each.warnings, *whole.warnings),
            notes=(*inspected[index][1], *whole.notes),
            truth=each.truth,
            grid=plane,
        )
        for number, (index, each) in enumerate(pictures.items())
    }
