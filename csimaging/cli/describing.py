"""What ``info`` says of a file."""

import re
import shlex
from dataclasses import replace
from math import prod

import numpy as np

from csimaging._typing import Shape
from csimaging.cli import summary
from csimaging.cli.inputs import ReadOptions
from csimaging.cli.summary import row
from csimaging.data.acquisition import FOURIER, Acquisition
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.mri import raw
from csimaging.instruments.mri.coils.calibration import calibration_shape
from csimaging.io.formats import registry as formats
from csimaging.io.labelled import long_axes
from csimaging.io.limits import describe
from csimaging.io.source import IncompleteError, Source
from csimaging.io.tables.table import read_table
from csimaging.workflow import images, scan

# What people call the variables that a flag takes.
_ROLES = {
    "mask": r"mask|^sampling$",
    "trajectory": r"traj|coord|^kloc",
    "patterns": r"^patterns?$|^phi$",
    "maps": r"maps?$|^sens|^csm$|^mps$|^b1$",
}


def describe_file(source: Source, reading: ReadOptions) -> list[str]:
    """The lines of ``info``. A sound file that needs more flags is described too, with those flags."""
    if images.is_phantom(source):
        return [row("format", "built-in phantom"), row("command", f"csimaging demo {source}")]
    if (name := raw.format_of(source)) is not None:
        return [row("format", name), *_of_series(reading.read(source)), _command(source, reading)]
    known, variables = formats.identify(source), formats.variables(source)
    is_scan = scan.is_scan(source)
    lines = [row("format", "csimaging scan (.npz)" if is_scan else known.name)]
    if known is formats.TEXT:
        table = read_table(source)
        columns = ", ".join(map(table.label, range(len(table.names))))
        lines.append(row("table", f"{len(table.values):,} rows; columns {columns}"))
        if reading.patterns is None:
            lines += [row("note", note) for note in table.notes]
    elif "" in variables:
        lines.append(row("array", f"{describe(variables[''])}, {formats.open_array(Source(source.path)).dtype}"))
    else:
        lines.append(row("variables", ", ".join(f"{name} ({describe(shape)})" for name, shape in variables.items())))
    arrays = {name: shape for name, shape in variables.items() if prod(shape) > 1}
    if len(arrays) > 1 and source.name is None and not is_scan:
        source, reading = _likeliest(source, arrays, reading)
        lines.append(row("note", f"it holds several arrays; {source.name} looks most like the measurements"))
    try:
        return [*lines, *_of_series(reading.read(source)), _command(source, reading)]
    except IncompleteError as error:
        lines.append(row("note", str(error).removeprefix(f"{source}: ")))
        if error.flags == "--sensing fourier" and len(long_axes(formats.open_array(source).shape)) == 2:
            return [*lines, row("command", shlex.join(["csimaging", "demo", str(source)]))]
        flag, value = error.flags.split()
        if flag == "--trajectory" and not value.isupper():
            lines += _of_series(replace(reading, trajectory=value).read(source))
        return [*lines, _command(source, reading, error.flags)]


def _likeliest(source: Source, arrays: dict[str, Shape], reading: ReadOptions) -> tuple[Source, ReadOptions]:
    """The largest array, complex if any is; and with it the others that their names explain, if they fit."""
    parts = {name: Source(source.path, name) for name in arrays}
    roles = {
        role: name
        for role, pattern in _ROLES.items()
        for name in arrays
        if re.search(pattern, name.split("/")[-1], re.I)
    }
    free = [name for name in arrays if name not in roles.values()] or list(arrays)
    best = max(free, key=lambda name: (formats.open_array(parts[name]).dtype.kind == "c", prod(arrays[name])))
    for role, name in roles.items():
        if name != best and getattr(reading, role) is None:
            fuller = replace(reading, **{role: str(parts[name])})  # type: ignore[arg-type]
            try:
                fuller.read(parts[best])
            except InputError:
                continue
            reading = fuller
    return parts[best], reading


def _of_series(series: Series) -> list[str]:
    acquisition = series.load(series.middle())
    matrix = describe(acquisition.image_shape)
    if acquisition.image_shape != acquisition.shape:
        matrix += f", cut from {describe(acquisition.shape)}"
    facts = {"sensing": acquisition.sensing, "matrix": matrix}
    if series.voxel_size is not None:
        facts["voxel"] = " x ".join(f"{side:.3g}" for side in series.voxel_size) + " mm (slice, row, column)"
    if acquisition.sensing == FOURIER:
        facts["coils"] = str(acquisition.coils)
    facts["slices"] = str(series.axes.get("slice", 1))
    if series.axes.keys() - {"slice"}:
        facts["pictures"] = summary.counted(series.axes)
    count = acquisition.measurements.size // (3 if acquisition.is_colour else acquisition.coils)
    facts["sampling"] = f"{acquisition.ratio:.1%}, {count:,} measurements" + " a coil" * (acquisition.coils > 1)
    facts["sampling"] += " a colour" * acquisition.is_colour
    if acquisition.trajectory is not None:
        facts["sampling"] += f" on a trajectory of {describe(acquisition.trajectory.shape[:-1])} points"
    if acquisition.sensing == FOURIER:
        facts["calibration"] = _calibration(acquisition)
    facts["noise"] = _noise(acquisition)
    return [*(row(label, text) for label, text in facts.items()), *summary.of_notes(acquisition, series)]


def _calibration(acquisition: Acquisition) -> str:
    if acquisition.mask is None:
        return "the centre of the trajectory"
    shape = calibration_shape(acquisition.mask)
    text = f"{describe(shape)} fully sampled at the centre" if min(shape) > 1 else "none in the scan itself"
    if acquisition.calibration is not None:
        text += f"; a {describe(calibration_shape(np.abs(acquisition.calibration).sum(axis=0) > 0))} reference scan"
    return text


def _noise(acquisition: Acquisition) -> str:
    if acquisition.sigma is not None:
        return f"sigma {acquisition.sigma:.3g}, stated in the file"
    if acquisition.noise_covariance is not None:
        return f"sigma {np.sqrt(np.diagonal(acquisition.noise_covariance).real.mean()):.3g}, from the noise scan"
    if acquisition.sensing != FOURIER:
        return "not stated; the reconstruction estimates it"
    if acquisition.trajectory is not None:
        points = acquisition.trajectory.reshape(-1, 2)
    else:
        points = np.argwhere(np.asarray(acquisition.mask)) / acquisition.shape - 0.5
    radius = np.hypot(*points.T)
    outer = np.abs(acquisition.measurements[..., radius >= np.quantile(radius, 0.9)])
    # The median modulus of complex Gaussian noise is σ √ln 2.
    sigma = np.sqrt(np.mean(np.median(outer, axis=-1).astype(np.float64) ** 2) / np.log(2))
    return f"sigma at most about {sigma:.3g}, from the edge of k-space"


def _command(source: Source, reading: ReadOptions, more: str = "") -> str:
    name = f"./{source}" if str(source).startswith("-") else str(source)
    # The picture must not take the name of an input.
    output = "picture.npy" if source.path.name == "image.npy" else "image.npy"
    words = ["csimaging reconstruct", shlex.quote(name), summary.as_flags(vars(reading)), more, f"-o {output}"]
    return row("command", " ".join(filter(None, words)))
