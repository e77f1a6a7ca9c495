"""``read``, and the ``Series`` and ``Acquisition`` that it gives: the plain values, able to reconstruct themselves."""

import inspect
import os
import re
import textwrap
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, Self

from numpy.typing import ArrayLike

from csimaging._arguments import check_amount, check_effort
from csimaging._typing import Array, Progress
from csimaging.data import acquisition, series
from csimaging.data.grid import Grid, spacing_of
from csimaging.data.reconstruction import Reconstruction
from csimaging.errors import InputError
from csimaging.instruments.options import File
from csimaging.instruments.registry import OPTIONS, instrument_of, parse_options
from csimaging.io.source import Source
from csimaging.operators.base import LinearMap
from csimaging.workflow import attachments
from csimaging.workflow.joining import AUTO, NONE, joint_names
from csimaging.workflow.parallel.pool import Pool
from csimaging.workflow.reading import Request
from csimaging.workflow.series_solving import grid_of, solve_series


@dataclass(frozen=True, eq=False)
class Acquisition(acquisition.Acquisition):
    """The measurements of one picture, and enough about the instrument to reconstruct it. A ``Series`` gives them.

    Attributes:
        sensing: The instrument's name, such as ``"fourier"`` or ``"single-pixel"``.
        measurements: A value for each point of ``mask`` or ``trajectory`` in row-major order, or for each pattern. The
            array is flat, or (coil, sample) for several coils, or (3, reading) for colour.
        mask: The samples that were measured, as booleans, or None.
        trajectory: Where non-Cartesian samples lie, as (..., 2) or (..., 3) in cycles per pixel, or None.
        patterns: The operator of a camera's patterns, or None.
        shape: The grid that is solved on.
        crop: The shape of the central part to keep, or None for all of it.
        image_shape: The shape of the finished picture.
        ratio: Measurements per pixel and coil.
        maps: Coil sensitivities that were given, as (coil, row, column) or (coil, set, row, column), or None.
        calibration: The centred k-space of a reference scan, as (coil, row, column), or None.
        noise_covariance: The covariance of the coils' noise, as (coil, coil), or None.
        sigma: The noise level in the units of the measurements, if the file has it.
        truth: The image to score against, if there is one.
        notes: What the reader inferred, for you to check.
        warnings: The checks of the data that failed. It is empty for a sound scan.
        uncorrected: The measurements before the reader corrected or mended them, or None.
        repairs: The notes on any damage that the reader mended.
        phase_reference: The mixture of the coils whose phase the picture is to have, or None for the main one of its
            own measurements.
        setup: All else that the instrument knows of the scan, as a record of its own, or None.
        voxel_size: Millimetres along (slice, row, column), or None.
        placement: The 4 × 4 matrix from (slice, row, column, 1) to DICOM's patient frame, or None.
        inputs: The files that its series was read from.
        bart_dimensions: The dimension that each axis had in a BART input.

    Examples:
        >>> import csimaging as cs
        >>> acquisition = cs.read("shepp-logan", keep=0.25)[0]
        >>> acquisition.sensing, acquisition.image_shape, acquisition.coils, acquisition.ratio
        ('fourier', (256, 256), 1, 0.25)
    """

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
        """Prepare the coils or the detector's readings, and reconstruct this one picture.

        Args:
            **options: The keywords of ``csimaging.reconstruct``, and ``raw=True`` to leave the measurements unmended
                and uncorrected.

        Returns:
            The picture, with the scan's geometry.

        Examples:
            >>> import csimaging as cs
            >>> acquisition = cs.read("shepp-logan", keep=0.25)[0]
            >>> acquisition.reconstruct(method="linear").image.shape
            (256, 256)
        """
        result = instrument_of(self).reconstruct(self, **options)
        grid = replace(result.image_grid(), spacing=spacing_of(self.voxel_size), bart_dimensions=self.bart_dimensions)
        return replace(result, grid=grid.placed(self.placement), inputs=self.inputs)


@dataclass(frozen=True, eq=False)
class Series(series.Series):
    """The pictures of one file, such as its slices, echoes or frames. ``read`` gives it, even for a single picture.

    ``series[i]`` is a picture's ``Acquisition``, read when it is asked for, where ``i`` is a number or a tuple with an
    index for each axis. ``len(series)`` counts the pictures, and iteration gives each in turn.

    Attributes:
        sampled_share: Measurements per pixel and coil, over all the pictures. Asking for it reads them all.
        axes: The lengths of the axes by name, such as ``{"echo": 2, "slice": 16}``. It is empty for one picture.
        coordinates: What changes along each axis, by name, where the file holds it. Each has a ``quantity`` such as
            ``"echo time"``, its ``values``, and a ``unit`` such as ``"ms"``.
        voxel_size: Millimetres along (slice, row, column), or None.
        notes: What the reader inferred about the whole file, for you to check.
        is_volume: Whether the slices are evenly spaced planes of one 3-D scan.
        source: Its name in messages.
        inputs: The files that were read.
        file_order: For a bare array, the names of its axes in the file's order.
        readout_axis: For a bare 3-D array, the encoded axis that became the slices.
        placements: Each picture's 4 × 4 matrix to DICOM's patient frame, or None.
        bart_dimensions: The dimension that each axis had in a BART input.
        load: The function from a tuple of indices to an ``Acquisition``.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> mask = cs.masks.variable_density(32, ratio=0.5)
        >>> kspace = np.zeros((2, 32, 32), complex)
        >>> kspace[:, mask] = cs.PartialFourier(mask) @ cs.phantoms.shepp_logan(32)
        >>> np.save("kspace.npy", kspace)
        >>> series = cs.read("kspace.npy", axes="slice,row,column")
        >>> series.axes, len(series), series[1].measurements.shape
        ({'slice': 2}, 2, (512,))
    """

    @property
    def grid(self) -> Grid:
        """The ``axes`` of the image that ``reconstruct`` gives, and their ``spacing`` in millimetres, by name."""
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
        """Reconstruct every picture, as ``csimaging reconstruct`` does with the flags of the same names.

        Args:
            sigma: The noise level in the units of the measurements, in place of what the file states.
            truth: An array or a file to score against, with the shape of the whole image or of one picture for all.
            raw: Whether to leave the measurements unmended and uncorrected.
            joint: The axes whose pictures are solved together: ``"auto"``, ``"none"``, or names such as ``"frame"`` or
                ``["echo", "slice"]``. With ``"none"``, all frames get the first one's mask of ``keep``.
            workers: The number of local processes. By default a long job uses every core.
            scheduler: The address of a Dask scheduler, whose workers then solve the pictures.
            progress: Called with the name of the running stage and the share of the whole job that is done, from 0 to
                1.
            **options: The keywords of ``csimaging.reconstruct``.

        Returns:
            One result for all the pictures, with the command's image and report. ``grid.axes`` names the image's axes.
                With several pictures it has no ``dual``, and its ``plot()`` shows the middle one.

        Examples:
            >>> import numpy as np
            >>> import csimaging as cs
            >>> mask = cs.masks.variable_density(32, ratio=0.5)
            >>> kspace = np.zeros((2, 32, 32), complex)
            >>> kspace[:, mask] = cs.PartialFourier(mask) @ cs.phantoms.shepp_logan(32)
            >>> np.save("kspace.npy", kspace)
            >>> result = cs.read("kspace.npy", axes="slice,row,column").reconstruct(method="linear")
            >>> result.grid.axes
            {'slice': 2, 'row': 32, 'column': 32}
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
    slices: str | int | Iterable[int] | None = None,
    truth: File | None = None,
    keep: float | None = None,
    mask_kind: str | None = None,
    seed: int = 0,
    **options: Any,
) -> Series:
    """Open a file of measurements: a scanner's raw data, an array of k-space, or a camera's readings.

    A scanner's file needs no more than ``read("scan.dat").reconstruct().save("scan.nii.gz")``. The keywords say what a
    file leaves unsaid, and are the flags of ``csimaging reconstruct``. In any file's name, ``FILE:NAME`` picks a
    variable.

    Args:
        path: An ISMRMRD, Siemens twix or fastMRI file, a Bruker folder, an array of centred k-space, a table of
            readings, or a scan from ``csimaging simulate``. With ``keep``, also a picture or a phantom's name.
        slices: The slices to keep, counted from 0: a number, several, or text with ranges such as ``"0,4:8"``.
        truth: A file with an image to score against: one picture for all, or the whole series.
        keep: The share of a full scan to keep, above 0 and at most 1, to try undersampling. The result is scored
            against the full scan's picture.
        mask_kind: The mask that ``keep`` draws: ``"variable-density"`` (the default for k-space), ``"uniform"``,
            ``"poisson-disc"``, ``"lines"``, ``"radial"`` or ``"spiral"``.
        seed: Seeds the mask of ``keep``.
        **options: The reading options of the instruments.

    Returns:
        The file's pictures, each of which is read when it is needed.

    Raises:
        InputError: A file is missing or damaged, or does not fit the keywords.

    Examples:
        >>> import numpy as np
        >>> import csimaging as cs
        >>> mask = cs.masks.variable_density(32, ratio=0.5)
        >>> kspace = np.zeros((2, 32, 32), complex)
        >>> kspace[:, mask] = cs.PartialFourier(mask) @ cs.phantoms.shepp_logan(32)
        >>> np.save("kspace.npy", kspace)
        >>> series = cs.read("kspace.npy", axes="slice,row,column", slices=0)
        >>> series.reconstruct(method="linear").image.shape
        (32, 32)
    """
    if unknown := [name for name in options if name not in OPTIONS]:
        raise TypeError(f"read() got an unexpected keyword argument {unknown[0]!r}")
    if keep is not None and not 0 < check_amount("keep", keep) <= 1:
        raise InputError(f"keep must be a share above 0 and at most 1, not {keep!r}")
    check_effort(None, None, seed)
    truth = None if truth is None else os.fspath(truth)
    slices = slices if isinstance(slices, str) or not isinstance(slices, Iterable) else list(slices)
    request = Request(os.fspath(path), parse_options(options), truth, slices, keep, mask_kind, seed)
    plain = request.read()
    shared = {name: getattr(plain, name) for name in ("voxel_size", "inputs", "bart_dimensions")}

    def public(each: acquisition.Acquisition, at: dict[str, int]) -> Acquisition:
        placement = None if plain.placements is None else plain.placements[tuple(at.values())]
        return Acquisition.of(each, placement=placement, **shared)

    values = _values(plain.changed(public))
    if keep is not None and plain.axes:
        return _Undersampled(**values, with_one_mask=replace(request, joint=NONE).read)
    return Series(**values)


def _spell_out_options(function: Any) -> None:
    """Put each instrument's options in place of ``**options``, in the signature and in the docstring."""
    signature = inspect.signature(function)
    keywords = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=option.annotation)
        for name, option in OPTIONS.items()
    ]
    function.__signature__ = signature.replace(parameters=[*list(signature.parameters.values())[:-1], *keywords])
    entries = "".join(
        textwrap.fill(
            f"{name}: {option.doc}", 116, initial_indent=" " * 4, subsequent_indent=" " * 8, break_on_hyphens=False
        )
        + "\n"
        for name, option in OPTIONS.items()
    )
    function.__doc__ = re.sub(r" +\*\*options: .*\n", lambda _: entries, inspect.getdoc(function) or "")


_spell_out_options(read)


def _values(plain: Any) -> dict[str, Any]:
    return {each.name: getattr(plain, each.name) for each in fields(plain)}
