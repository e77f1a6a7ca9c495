"""``read``, and the ``Series`` and ``Acquisition`` that it gives: the plain values, able to reconstruct themselves."""

import os
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Array, Progress, Shape
from csimaging.data import acquisition, series
from csimaging.data.grid import Grid, spacing_of
from csimaging.data.reconstruction import Reconstruction
from csimaging.errors import InputError
from csimaging.instruments.hints import Hints
from csimaging.instruments.registry import instrument_of
from csimaging.io.source import Source
from csimaging.operators._checks import as_shape
from csimaging.operators.base import LinearMap
from csimaging.workflow import attachments
from csimaging.workflow.joining import AUTO, NONE, joint_names
from csimaging.workflow.parallel.pool import Pool
from csimaging.workflow.reading import Request
from csimaging.workflow.series_solving import grid_of, solve_series

File = str | os.PathLike[str]


@dataclass(frozen=True, eq=False)
class Acquisition(acquisition.Acquisition):
    """The measurements of one picture, and enough about the instrument to reconstruct it."""

    # Those of the series that it is from.
    voxel_size: tuple[float, float, float] | None = None
    inputs: tuple[Path, ...] = field(default=(), repr=False)
    placement: Array | None = field(default=None, repr=False)
    bart_dimensions: dict[str, int] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, plain: acquisition.Acquisition, **more: Any) -> Self:
        """The same measurements, with these further fields."""
        return cls(**_values(plain) | more)

    @property
    def coils(self) -> int:
        """The number of receive coils."""
        return instrument_of(self).coils(self)

    def operator(self) -> LinearMap:
        """The map from the scene to one channel's measurements."""
        return instrument_of(self).operator(self)

    def reconstruct(self, **options: Any) -> Reconstruction:
        """The picture. The options are those of `csimaging.reconstruct`; ``raw`` skips the data's corrections."""
        result = instrument_of(self).reconstruct(self, **options)
        grid = replace(result.image_grid(), spacing=spacing_of(self.voxel_size), bart_dimensions=self.bart_dimensions)
        return replace(result, grid=grid.placed(self.placement), inputs=self.inputs)


@dataclass(frozen=True, eq=False)
class Series(series.Series):
    """An ``Acquisition`` for each index along ``axes``, such as {"repetition": 2, "slice": 16}, read when asked for."""

    @property
    def grid(self) -> Grid:
        """The axes and spacing of the image that ``reconstruct`` gives."""
        return grid_of(self)

    def reconstruct(
        self,
        *,
        sigma: float | None = None,
        truth: ArrayLike | File | None = None,
        raw: bool = False,
        joint: str | Sequence[str] = AUTO,
        workers: int | None = None,
        scheduler: str | None = None,
        progress: Progress | None = None,
        **options: Any,
    ) -> Reconstruction:
        """Every picture, as one result: what ``csimaging reconstruct`` gives with the flags of the same names.

        Args:
            sigma: The noise level of the measurements, in place of what the file states.
            truth: An array or file to score against, of the whole image or of one picture for all.
            raw: Take a camera's readings, or radial spokes, as they are.
            joint: The axes whose pictures are solved together: auto, none, or their names.
            workers: The number of local processes. By default a long job uses every core.
            scheduler: The address of a Dask scheduler, whose workers then solve the pictures.
            progress: Called with a stage's name and the share of the whole job that is done.
            options: Those of `csimaging.reconstruct`.
        """
        pool, is_apart = Pool(workers, scheduler), joint_names(joint) == (NONE,)
        whole = attachments.with_sigma(self._apart() if is_apart else self, sigma)
        if isinstance(truth, str | os.PathLike):
            whole = attachments.with_truth_file(whole, Source.parse(os.fspath(truth)))
        elif truth is not None:
            whole = attachments.with_truth(whole, truth)
        return solve_series(whole, pool, progress, raw=raw, joint=joint, **options)

    def _apart(self) -> series.Series:
        """The series to solve a picture at a time."""
        return self


@dataclass(frozen=True, eq=False, repr=False)
class _Undersampled(Series):
    """A series for which ``keep`` drew a mask for each frame. Pictures that are solved apart share one instead."""

    with_one_mask: Callable[[], series.Series] = field(repr=False, kw_only=True)

    def _apart(self) -> series.Series:
        return self.with_one_mask()


def read(
    path: File,
    *,
    mask: File | None = None,
    trajectory: File | None = None,
    sequence: File | None = None,
    patterns: File | None = None,
    maps: File | None = None,
    shape: Shape | None = None,
    axes: str | Sequence[str] | None = None,
    coil_axis: int | None = None,
    slices: str | int | Iterable[int] | None = None,
    order: str | None = None,
    column: str | int | None = None,
    first: int | None = None,
    numbers: str | int | None = None,
    count_from: int | None = None,
    blocks: File | None = None,
    sensing: str | None = None,
    truth: File | None = None,
    keep: float | None = None,
    mask_kind: str | None = None,
    seed: int = 0,
) -> Series:
    """The measurements in a file, a picture at a time: ``read("scan.dat").reconstruct().save("scan.nii.gz")``.

    The options are the flags of ``csimaging reconstruct``, and ``FILE:NAME`` picks a variable.
    """
    if order not in (None, "row", "column"):
        raise InputError(f"order must be 'row' or 'column', not {order!r}")
    if keep is not None and not 0 < check_amount("keep", keep) <= 1:
        raise InputError(f"keep must be a share above 0 and at most 1, not {keep!r}")
    check_effort(None, None, seed)
    files = {"mask": mask, "trajectory": trajectory, "sequence": sequence, "patterns": patterns, "maps": maps}
    sources: dict[str, Any] = {name: Source.parse(os.fspath(file)) for name, file in files.items() if file is not None}
    hints = Hints(
        sensing=sensing,
        shape=None if shape is None else as_shape(shape, square=True, any_axes=True),
        axes=axes,
        coil_axis=coil_axis,
        column_major=None if order is None else order == "column",
        column=None if column is None else str(column),
        first=first,
        numbers=None if numbers is None else str(numbers),
        count_from=count_from,
        blocks=None if blocks is None else Source.parse(os.fspath(blocks)),
        **sources,
    )
    truth = None if truth is None else os.fspath(truth)
    slices = slices if isinstance(slices, str) or not isinstance(slices, Iterable) else list(slices)
    request = Request(os.fspath(path), hints, truth, slices, keep, mask_kind, seed)
    plain = request.read()
    shared = {name: getattr(plain, name) for name in ("voxel_size", "inputs", "bart_dimensions")}

    def public(each: acquisition.Acquisition, at: dict[str, int]) -> Acquisition:
        placement = None if plain.placements is None else plain.placements[tuple(at.values())]
        return Acquisition.of(each, placement=placement, **shared)

    values = _values(plain.changed(public))
    if keep is not None and plain.axes:
        return _Undersampled(**values, with_one_mask=replace(request, joint=NONE).read)
    return Series(**values)


def _values(plain: Any) -> dict[str, Any]:
    return {each.name: getattr(plain, each.name) for each in fields(plain)}
