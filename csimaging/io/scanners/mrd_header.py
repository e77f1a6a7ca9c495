"""The encoding spaces, the sequence's times and the vendor in an ISMRMRD header, which fastMRI files carry too.

Nothing else is read. The library's own parser refuses a header with one unknown element, and quotes any
value that it cannot convert, the patient's included.
"""

from dataclasses import dataclass
from math import isfinite
from typing import Any
from xml.etree import ElementTree

import numpy as np

from csimaging.io.scanners.readouts import Protocol, Space, Trapezoid

_TRAJECTORIES = ("cartesian", "epi", "radial", "goldenangle", "spiral")
# A field of view below this many millimetres was written in metres.
_SMALLEST_FIELD = 1.0


@dataclass(frozen=True)
class Encoding:
    """One encoding space, with the counter values at the centre of its k-space."""

    protocol: Protocol
    centre_line: int
    centre_partition: int


def read_encodings(dataset: Any) -> list[Encoding]:
    """The encoding spaces in the HDF5 dataset that holds a header."""
    return [_encoding(element) for element in _root(dataset).findall("{*}encoding")]


def is_from_siemens(dataset: Any) -> bool:
    """Whether the header names Siemens as the scanner's vendor."""
    return "siemens" in _root(dataset).findtext("{*}acquisitionSystemInformation/{*}systemVendor", "").lower()


def read_times(dataset: Any, name: str) -> list[float]:
    """The milliseconds that the header lists as ``TE`` or ``TI``, or none if one is no number."""
    try:
        times = [float(each.text or "") for each in _root(dataset).findall(f"{{*}}sequenceParameters/{{*}}{name}")]
    except ValueError:
        return []
    return times if all(map(isfinite, times)) else []


def _root(dataset: Any) -> ElementTree.Element:
    text = np.asarray(dataset[()], object).ravel()[0]
    text = text if isinstance(text, str) else bytes(text).decode(errors="replace")
    return ElementTree.fromstring(text.strip("\0 \r\n"))


def _readout_lobe(element: ElementTree.Element) -> Trapezoid | None:
    """From the parameters of ConventionalEPI, as siemens_to_ismrmrd and ge_to_ismrmrd write them."""
    entries = element.findall("{*}trajectoryDescription/*")
    stated = {entry.findtext("{*}name", "").strip(): entry.findtext("{*}value") for entry in entries}
    up, flat, down, count, dwell = (
        float(stated.get(name) or 0)
        for name in ("rampUpTime", "flatTopTime", "rampDownTime", "numSamples", "dwellTime")
    )
    return Trapezoid.stated(up, flat, down, count * dwell)


def _encoding(element: ElementTree.Element) -> Encoding:
    def text(path: str) -> str:
        return element.findtext("/".join(f"{{*}}{name}" for name in path.split("/")), "").strip().lower()

    def number(path: str, default: float = 0) -> float:
        value = float(text(path) or default)
        return value if isfinite(value) and value >= 0 else default

    def is_in_metres(name: str) -> bool:
        return 0 < max(number(f"{name}/fieldOfView_mm/{axis}") for axis in "xy") < _SMALLEST_FIELD

    def space(name: str) -> Space:
        field = [number(f"{name}/fieldOfView_mm/{axis}") for axis in "xyz"]
        if is_in_metres(name):
            # The thickness may be in millimetres all the same.
            field = [1000 * length if length < _SMALLEST_FIELD else length for length in field]
        return Space(tuple(int(number(f"{name}/matrixSize/{axis}")) for axis in "xyz"), tuple(field))

    encoded, trajectory = space("encodedSpace"), text("trajectory") or "cartesian"
    if "epi" in text("trajectoryDescription/identifier") and trajectory in ("other", "cartesian"):
        trajectory = "epi"
    lobe = _readout_lobe(element) if "epi" in text("trajectoryDescription/identifier") else None
    note = f"the header's field of view is below {_SMALLEST_FIELD:g} mm, so it is read as metres"
    protocol = Protocol(
        encoded,
        space("reconSpace"),
        trajectory if trajectory in _TRAJECTORIES else "other",
        has_separate_calibration=text("parallelImaging/calibrationMode") in ("separate", "external"),
        readout_lobe=lobe,
        notes=(note,) if is_in_metres("encodedSpace") or is_in_metres("reconSpace") else (),
    )
    centres = (number(f"encodingLimits/kspace_encoding_step_{n}/center", encoded.matrix[n] // 2) for n in (1, 2))
    return Encoding(protocol, *map(int, centres))
