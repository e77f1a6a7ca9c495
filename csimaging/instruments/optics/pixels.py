"""A picture of which only some pixels were measured, as in a sparse scan."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.data.acquisition import Acquisition
from csimaging.data.grid import Grid
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.hints import MaskHints
from csimaging.instruments.masked import MaskedInstrument
from csimaging.instruments.optics import colour
from csimaging.instruments.optics.pictures import PLANE, Pictures, read_pictures, read_values
from csimaging.instruments.prepared import Prepared
from csimaging.io import images
from csimaging.io.formats.registry import finite_floats
from csimaging.io.limits import describe
from csimaging.io.source import IncompleteError, Source
from csimaging.operators.optics.selection import SelectionMap


@dataclass(frozen=True, eq=False)
class Mosaic:
    """The setup of a picture whose colours were measured at different pixels. Its mask has those of any colour."""

    # (colour, row, column).
    masks: Array = field(repr=False)


class Pixels(MaskedInstrument):
    """Some of the pixels of a grey or a colour picture."""

    name = "pixels"
    mask_kind = "uniform"

    def read(self, source: Source, hints: MaskHints) -> Series:
        if images.is_phantom(source):
            phantom = images.read_image(source, phantom_shape=hints.shape or images.PHANTOM_SHAPE)
            pictures = Pictures(phantom[None], {}, PLANE)
        else:
            pictures = read_pictures(source, hints.axes, "frame")
        values, is_known = pictures.values, ~np.isnan(pictures.values)
        if hints.mask is not None:
            is_known &= (marked := _read_mask(hints.mask, pictures))
            _refuse_inverted(values, marked, hints.mask)
        elif is_known.all() and not hints.pictures_are_scans:
            message = f"{source}: has no NaN, so nothing marks its missing pixels; give --mask, or try --keep RATIO"
            raise IncompleteError(message, "--mask MASK")

        def load(index: tuple[int, ...]) -> Acquisition:
            masks = is_known[index]
            if not all(each.any() for each in masks):
                raise InputError(f"{source}: no pixel was measured")
            mask = masks.any(axis=0)
            y = finite_floats(np.where(masks, values[index], 0)[:, mask], source)
            setup = None if (masks == mask).all() else Mosaic(masks)
            return Acquisition(self.name, pictures.plane, y if len(y) == 3 else y[0], mask=mask, setup=setup)

        return Series(load, pictures.axes, notes=pictures.notes, is_volume="slice" in pictures.axes)

    def operator(self, acquisition: Acquisition) -> SelectionMap:
        assert acquisition.mask is not None
        return SelectionMap(acquisition.mask)

    def prepare(self, acquisition: Acquisition, *, raw: bool = False) -> Prepared:
        return self.prepare_for(acquisition, {}, raw=raw)

    def prepare_for(self, acquisition: Acquisition, options: Mapping[str, Any], *, raw: bool) -> Prepared:
        y, sigma = list(np.atleast_2d(acquisition.measurements)), acquisition.sigma
        if (mosaic := acquisition.setup) is not None:
            y = [its[mask[acquisition.mask]] for its, mask in zip(y, mosaic.masks, strict=True)]
            return colour.of_channels(list(map(SelectionMap, mosaic.masks)), y, sigma, as_opponents=False)
        # Differences of counts are not counts.
        as_opponents = colour.allow_opponents(options) and options.get("noise") != "poisson"
        return colour.of_channels([self.operator(acquisition)] * len(y), y, sigma, as_opponents=as_opponents)

    def prepare_joint(self, acquisitions: Sequence[Acquisition], grid: Grid, *, raw: bool = False) -> Prepared:
        colour.refuse_joining(acquisitions)
        return super().prepare_joint(acquisitions, grid, raw=raw)

    def grid(self, acquisition: Acquisition) -> Grid:
        return colour.grid_of(acquisition)

    def full_picture(self, full: Acquisition, values: Array) -> Array:
        return values if values.ndim == 2 else np.moveaxis(values, 0, -1)

    def keep(self, full: Acquisition, *, ratio: float, seed: int, mask_kind: str | None, raw: bool) -> Acquisition:
        # A hole in the truth would be scored as black.
        if full.ratio < 1 or full.setup is not None:
            raise InputError("--keep needs a picture with every pixel, and this one has some missing")
        return super().keep(full, ratio=ratio, seed=seed, mask_kind=mask_kind, raw=raw)

    def linear_name(self, acquisition: Acquisition) -> str:
        return "zero-filled"

    def summary(self, acquisition: Acquisition, ratio: float) -> str:
        if acquisition.setup is not None:
            ratio *= acquisition.setup.masks.mean() / acquisition.ratio
        return "colour, " * (acquisition.channels == 3) + super().summary(acquisition, ratio)


def _read_mask(source: Source, pictures: Pictures) -> Array:
    """One mask for all, or one laid out as the pictures are. It broadcasts against their values."""
    if (stored := read_values(source)[0]).ndim <= 2:
        return images.read_mask(source, pictures.plane)
    order = [name for name in pictures.order if name != "colour" or stored.ndim == len(pictures.order)]
    marks = read_pictures(source, order, "frame").values if len(order) == stored.ndim else None
    if marks is None or marks.shape[:-3] != pictures.values.shape[:-3] or marks.shape[-2:] != pictures.plane:
        data = describe((*pictures.axes.values(), *pictures.plane))
        raise InputError(f"{source}: the mask is {describe(stored.shape)} but the data are {data}")
    if np.unique(finite_floats(marks, source)[marks != 0]).size != 1:
        raise InputError(f"{source}: a mask holds 0 and one other value")
    return marks != 0


def _refuse_inverted(values: Array, marked: Array, source: Source) -> None:
    """Tools for inpainting mark the holes instead."""
    marked, filled = np.broadcast_to(marked, values.shape), np.nan_to_num(values)
    if not marked.all() and np.ptp(filled[marked]) == 0 < np.ptp(filled[~marked]):
        raise InputError(f"{source}: marks only blank pixels; a mask is non-zero where a pixel was measured")
