"""Reading DICOM pictures. Nothing but the pixels and their scaling is taken from a file."""

import numpy as np
import pydicom
from pydicom.pixels import apply_color_lut, apply_modality_lut, get_decoder

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.formats.dicom_mr import MAPPING_LABEL, writers
from csimaging.io.formats.pixels import grey, unit_range
from csimaging.io.limits import check_array_size, check_picture_size
from csimaging.io.source import Source

__all__ = ["read", "writers"]


def read(source: Source) -> Array:
    """The values after rescaling, as ([frame,] row, column). Colour becomes luminance, from 0 to 1."""
    dataset = pydicom.dcmread(source.path, defer_size="1 MB")
    if not any(keyword in dataset for keyword in ("PixelData", "FloatPixelData", "DoubleFloatPixelData")):
        raise InputError(f"{source}: truncated, or a DICOM file that holds no picture")
    shape = (int(dataset.get("NumberOfFrames") or 1), dataset.Rows, dataset.Columns)
    check_array_size(source, shape, 8 * dataset.SamplesPerPixel)
    check_picture_size(source, shape[1:])
    syntax = dataset.file_meta.TransferSyntaxUID
    if syntax.is_compressed and not get_decoder(syntax).is_available:
        raise InputError(f"{source}: pydicom has no decoder installed for {syntax.name}; save it uncompressed")
    stored = dataset.pixel_array
    frames = stored if shape[0] > 1 else stored[None]
    pictures = np.stack([_picture(dataset, frame, number) for number, frame in enumerate(frames)])
    return pictures if len(pictures) > 1 else pictures[0]


def _picture(dataset: pydicom.Dataset, stored: Array, number: int) -> Array:
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        return grey(unit_range(apply_color_lut(stored, dataset)))
    if dataset.SamplesPerPixel > 1:
        return grey(unit_range(stored, dataset.BitsStored))
    for mapping in dataset.get("RealWorldValueMappingSequence") or []:
        if mapping.get("LUTLabel") == MAPPING_LABEL:
            return stored.astype(np.float64) * mapping.RealWorldValueSlope + mapping.RealWorldValueIntercept
    scaling = _scaling(dataset, number)
    if scaling.get("ModalityLUTSequence"):
        return apply_modality_lut(stored, scaling).astype(np.float64)
    slope, intercept = float(scaling.get("RescaleSlope") or 1), float(scaling.get("RescaleIntercept") or 0)
    return stored.astype(np.float64) * slope + intercept


def _scaling(dataset: pydicom.Dataset, number: int) -> pydicom.Dataset:
    """Where a frame's rescaling is stated: enhanced files keep it in functional groups."""
    own = list(dataset.get("PerFrameFunctionalGroupsSequence") or [])[number : number + 1]
    for group in (*own, *(dataset.get("SharedFunctionalGroupsSequence") or [])):
        if transformations := group.get("PixelValueTransformationSequence"):
            return transformations[0]
    return dataset
