"""Writing DICOM: a series of MR Image Storage files, one for each picture."""

import hashlib
import uuid
from functools import cached_property, partial
from typing import IO

import numpy as np
from pydicom import Dataset, FileMetaDataset
from pydicom.uid import UID, ExplicitVRLittleEndian, MRImageStorage

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.outputs import Writer
from csimaging.io.stack import Stack

_FULL_SCALE = 2**16 - 1
# Names the mapping from stored levels to the data's units.
MAPPING_LABEL = "CSIMAGING"
# The window lets this share of a picture saturate, so that a few bright pixels do not darken the rest.
_SATURATED_SHARE = 1e-3
# The standard's type 2 attributes: they must be present, and are empty when unknown.
_UNKNOWN = (
    *("PatientName", "PatientID", "PatientBirthDate", "PatientSex", "PatientPosition", "Laterality"),
    *("StudyDate", "StudyTime", "StudyID", "AccessionNumber", "ReferringPhysicianName"),
    *("Manufacturer", "PositionReferenceIndicator", "SliceThickness"),
    *("ScanOptions", "MRAcquisitionType", "RepetitionTime", "EchoTime", "EchoTrainLength"),
)


def writers(stack: Stack) -> list[Writer]:
    """Each picture in 16 bits, with one window and one mapping to the data's units; the magnitude if complex."""
    if max(stack.image.shape[-2:]) > _FULL_SCALE:
        raise InputError(f"{stack.path}: DICOM holds at most {_FULL_SCALE:,} rows or columns")
    series = _Series(stack)
    return [partial(series.write, number, index) for number, index in enumerate(stack.indices(), start=1)]


class _Series:
    """What the files of one image share."""

    def __init__(self, stack: Stack) -> None:
        self.stack = stack
        self.intercept = min(0.0, *(float(stack.real_values(index).min()) for index in stack.indices()))
        self.slope = (stack.peak - self.intercept) / _FULL_SCALE or 1.0
        bright = max(np.quantile(self.levels(index), 1 - _SATURATED_SHARE) for index in stack.indices())
        self.window_width = max(round(bright), _FULL_SCALE // 4) + 1

    def levels(self, index: Shape) -> Array:
        return np.rint((self.stack.real_values(index).astype(np.float64) - self.intercept) / self.slope).astype("<u2")

    @cached_property
    def digest(self) -> str:
        """Identifiers come from the content, so that the same image gives the same files."""
        digest = hashlib.sha256(repr((self.stack.image.shape, self.stack.axes, self.stack.voxel_size)).encode())
        if self.stack.placements is not None:
            digest.update(self.stack.placements.tobytes())
        for index in self.stack.indices():
            digest.update(self.stack.image[index].tobytes())
        return digest.hexdigest()

    def uid(self, role: object) -> UID:
        return UID(f"2.25.{uuid.uuid5(uuid.NAMESPACE_OID, f'{self.digest} {role}').int}")

    def write(self, number: int, index: Shape, stream: IO[bytes]) -> None:
        file = Dataset()
        file.file_meta = FileMetaDataset()
        file.file_meta.TransferSyntaxUID = ExplicitVRLittleEndian
        for keyword in _UNKNOWN:
            setattr(file, keyword, None)
        file.SOPClassUID, file.SOPInstanceUID = MRImageStorage, self.uid(number)
        file.StudyInstanceUID, file.SeriesInstanceUID = self.uid("study"), self.uid("series")
        file.Modality, file.ImageType = "MR", ["DERIVED", "SECONDARY", "OTHER"]
        file.ScanningSequence, file.SequenceVariant = "RM", "NONE"  # Research mode.
        file.SeriesDescription, file.SeriesNumber, file.InstanceNumber = "csimaging", 1, number
        self._place(file, index)
        self._label(file, dict(zip(self.stack.axes, index, strict=True)))
        file.set_pixel_data(self.levels(index), "MONOCHROME2", 16, generate_instance_uid=False)
        file.WindowCenter, file.WindowWidth = _decimal(self.window_width / 2), _decimal(self.window_width)
        file.RealWorldValueMappingSequence = [self._mapping()]
        file.save_as(stream, enforce_file_format=True)

    def _mapping(self) -> Dataset:
        """The way back to the data's units. Viewers round what a rescale gives, which turns small values black."""
        unit, mapping = Dataset(), Dataset()
        unit.CodeValue, unit.CodingSchemeDesignator, unit.CodeMeaning = "1", "UCUM", "no units"
        mapping.MeasurementUnitsCodeSequence = [unit]
        mapping.LUTLabel, mapping.LUTExplanation = MAPPING_LABEL, "The units of the measurements"
        mapping.add_new("RealWorldValueFirstValueMapped", "US", 0)
        mapping.add_new("RealWorldValueLastValueMapped", "US", _FULL_SCALE)
        mapping.RealWorldValueSlope, mapping.RealWorldValueIntercept = self.slope, self.intercept
        return mapping

    def _place(self, file: Dataset, index: Shape) -> None:
        """The geometry, which the standard requires: axial, and in steps of 1 mm, where it is not known."""
        stack = self.stack
        if stack.placements is None:
            affine = np.eye(4)[:, [2, 1, 0, 3]] * (*(stack.voxel_size or (1, 1, 1)), 1)
            position = dict(zip(stack.axes, index, strict=True))
            affine[:, 3] += position.get("slice", position.get("partition", 0)) * affine[:, 0]
            file.DerivationDescription = "The orientation and position are placeholders"
        else:
            affine = stack.placements[index]
        through, down, across, corner = affine[:3].T
        thickness, row, column = np.linalg.norm([through, down, across], axis=1)
        file.FrameOfReferenceUID = self.uid("frame of reference")
        file.PixelSpacing = [_decimal(row), _decimal(column)]
        file.ImageOrientationPatient = [_decimal(cosine) for cosine in (*across / column, *down / row)]
        file.ImagePositionPatient = [_decimal(millimetres) for millimetres in corner]
        if stack.voxel_size is not None or stack.placements is not None:
            file.SliceThickness = _decimal(thickness)
        if stack.affine is not None and "slice" in stack.axes:
            file.SpacingBetweenSlices = _decimal(abs(stack.affine[:3, 0] @ through) / thickness)

    def _label(self, file: Dataset, position: dict[str, int]) -> None:
        if (echo := position.get("echo", position.get("contrast"))) is not None:
            file.EchoNumbers = echo + 1
        if "repetition" in position:
            file.TemporalPositionIdentifier = position["repetition"] + 1
            file.NumberOfTemporalPositions = self.stack.axes["repetition"]
        if position:
            file.ImageComments = ", ".join(f"{name} {i}" for name, i in position.items())


def _decimal(value: float) -> str:
    """The number in the 16 characters that a decimal string may have."""
    return f"{value:.9g}"
