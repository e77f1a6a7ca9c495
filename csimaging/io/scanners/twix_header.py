"""The geometry and timing in the protocol of a Siemens measurement. No other field leaves this module."""

import io
from contextlib import redirect_stdout
from dataclasses import dataclass
from math import isfinite
from typing import IO, Any

import numpy as np

from csimaging._extras import require
from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io.scanners.readouts import Protocol, Space, Trapezoid
from csimaging.io.source import Source

_TRAJECTORIES = {2: "radial", 4: "spiral", 8: "BLADE"}
_SEPARATE_REFERENCE_MODES = (4, 8)
_TRAPEZOIDAL, _SINUSOIDAL = 2, 4
_NO_INVERSION = 4


@dataclass(frozen=True, eq=False)
class TwixHeader:
    """What a measurement's readouts do not say of themselves."""

    protocol: Protocol
    # Microseconds a sample, for each echo.
    dwells: Array
    # The slices' common normal, or zeros if they have none.
    normal: Array
    has_echo_train: bool
    # Millimetres by which the table was moved. The readouts' positions leave that out, and DICOM's do not.
    table_offset: Array
    # A Pulseq sequence chooses its own gradient axes and signs, so the stated directions need not be the picture's.
    is_pulseq: bool
    is_xa: bool
    # In milliseconds.
    echo_times: list[float]
    inversion_times: list[float]


def read_header(stream: IO[bytes], source: Source) -> TwixHeader:
    """The header that starts at the stream's position."""
    parser = require("twixtools.twixprot", "mri", "reading a Siemens twix file")
    try:
        with redirect_stdout(io.StringIO()):
            sections = parser.parse_twix_hdr(stream)
        yaps = sections["MeasYaps"]
    except Exception:  # The parser's own message could quote a patient's field.
        raise InputError(f"{source}: truncated or damaged Siemens twix file (its protocol cannot be read)") from None
    slices = _find(yaps, "sSliceArray", "asSlice") or [{}]
    normals = np.array([[_number(one, "sNormal", axis) for axis in ("dSag", "dCor", "dTra")] for one in slices])
    dwells = _thousandths(yaps, "sRXSPEC", "alDwellTime") or [0.0]
    is_pulseq = "pulseq" in str(_find(yaps, "tSequenceFileName")).lower()
    # The lists keep entries that are not in use, and a Pulseq sequence heeds none of them.
    echoes = 0 if is_pulseq else int(_number(yaps, "lContrasts"))
    inverts = not is_pulseq and _number(yaps, "sPrepPulses", "ucInversion") not in (0, _NO_INVERSION)
    return TwixHeader(
        _protocol(sections, slices[0]),
        np.array(dwells),
        normals[0] * np.allclose(normals, normals[0], atol=1e-3),
        has_echo_train=_number(yaps, "sFastImaging", "lEPIFactor") > 1,
        table_offset=np.array([_number(yaps, f"lScanRegionPos{axis}") for axis in ("Sag", "Cor", "Tra")]),
        is_pulseq=is_pulseq,
        is_xa="XA" in str(_find(sections, "Dicom", "SoftwareVersions")),
        echo_times=_thousandths(yaps, "alTE")[:echoes],
        inversion_times=_thousandths(yaps, "alTI") if inverts else [],
    )


def _protocol(sections: dict[str, Any], first_slice: dict[str, Any]) -> Protocol:
    kspace, derived = _find(sections, "MeasYaps", "sKSpace"), sections.get("Meas")
    columns = _number(kspace, "lBaseResolution")
    extent = tuple(_number(first_slice, name) for name in ("dReadoutFOV", "dPhaseFOV", "dThickness"))
    factors = (
        _number(derived, "flReadoutOSFactor") or _number(sections, "Dicom", "flReadoutOSFactor") or 2.0,
        1 + (_number(kspace, "dPhaseOversamplingForDialog") or _number(sections, "Config", "phaseOversampling")),
        1 + _number(kspace, "dSliceOversamplingForDialog"),
    )
    # The transform's length counts oversampling and the zeros of a reduced resolution, but also interpolation.
    rows = _number(derived, "iPEFTLength") / (2 if _number(kspace, "uc2DInterpolation") else 1)
    rows = rows or _number(kspace, "lPhaseEncodingLines")
    partitions = _number(derived, "i3DFTLength") or _number(kspace, "lPartitions")
    encoded = Space(
        (round(columns * factors[0]), round(rows), round(partitions)),
        tuple(length * factor for length, factor in zip(extent, factors, strict=True)),
    )
    if _number(kspace, "ucDimension") != 4:  # A 2-D protocol keeps the slab settings of the last 3-D one.
        encoded = Space((*encoded.matrix[:2], 1), (*encoded.field_of_view[:2], extent[2]))
    return Protocol(
        encoded,
        Space((round(columns), round(rows / factors[1]), round(_number(kspace, "lImagesPerSlab"))), extent),
        _TRAJECTORIES.get(int(_number(kspace, "ucTrajectory")), "cartesian"),
        has_separate_calibration=_number(sections, "MeasYaps", "sPat", "ucRefScanMode") in _SEPARATE_REFERENCE_MODES,
        readout_lobe=_readout_lobe(derived),
    )


def _readout_lobe(derived: Any) -> Trapezoid | None:
    def first(name: str) -> float:
        value = _find(derived, name)
        values = value.split() if isinstance(value, str) else value
        return _number(values[0] if isinstance(values, list) and values else values)

    if (mode := first("alRegridMode")) not in (_TRAPEZOIDAL, _SINUSOIDAL):
        return None
    up, flat, down = (first(f"alRegrid{part}Time") for part in ("Rampup", "Flattop", "Rampdown"))
    return Trapezoid.stated(up, flat, down, first("aflRegridADCDuration"), is_sinusoidal=mode == _SINUSOIDAL)


def _find(tree: Any, *path: str) -> Any:
    for name in path:
        tree = tree.get(name) if isinstance(tree, dict) else None
    return tree


def _thousandths(tree: Any, *path: str) -> list[float]:
    """A list of times, in the next larger unit."""
    values = _find(tree, *path)
    return [_number(value) / 1000 for value in values] if isinstance(values, list) else []


def _number(tree: Any, *path: str) -> float:
    """A numeric field. The protocol leaves out those that are 0, and VB writes some in hexadecimal."""
    value = _find(tree, *path)
    try:
        number = float(int(value, 16) if isinstance(value, str) and "x" in value.lower() else value)
    except (TypeError, ValueError):
        return 0.0
    return number if isfinite(number) else 0.0
