"""What a file holds, and how it is most likely to be read."""

import re
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any

from csimaging._typing import Shape
from csimaging.data.grid import counted
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.hints import Hints
from csimaging.instruments.mri.axis_inference import has_centre
from csimaging.instruments.mri.complex_pairs import pair_axis
from csimaging.instruments.registry import instrument_of
from csimaging.io import images, samples, scan_file
from csimaging.io.columns import read_matrix, read_table
from csimaging.io.formats import registry as formats
from csimaging.io.labelled import long_axes
from csimaging.io.limits import describe, listed
from csimaging.io.scanners.registry import ISMRMRD, TWIX, format_of
from csimaging.io.source import IncompleteError, Source
from csimaging.io.tables.table import Table
from csimaging.workflow.reading import read_series

# A label and its text.
Fact = tuple[str, str]

# What people call the variables that a flag takes.
_ROLES = {
    "mask": r"mask|^sampling$",
    "trajectory": r"traj|coord|^kloc",
    "patterns": r"^patterns?$|^phi$",
    "maps": r"maps?$|^sens|^csm$|^mps$|^b1$",
}


@dataclass(frozen=True)
class Description:
    """The facts about a file, and what its reconstruction would take."""

    facts: list[Fact]
    # The measurements, which may be one variable of the file.
    source: Source
    # The file's other variables, by the flag that takes each.
    companions: dict[str, Source] = field(default_factory=dict)
    # Flags that are still needed, with capitals for what is unknown.
    missing: str = ""
    # Whether it is an image to simulate a scan of, and not measurements.
    is_image: bool = False


def describe_file(source: Source, hints: Hints) -> Description:
    """A sound file that needs more flags is described too, with those flags."""
    if images.is_phantom(source):
        return Description([("format", "built-in phantom")], source, is_image=True)
    if (sample := samples.named_by(str(source))) is not None:
        file = Source(sample.fetch())
        facts = [("file", str(file)), ("format", format_of(file) or formats.identify(file).name)]
        return Description([*facts, *_of_series(read_series(source, hints))], source)
    if (name := format_of(source)) is not None:
        if name in (TWIX, ISMRMRD) and hints.sequence is None:
            return _with_sequence_beside(source, name, hints)
        return Description([("format", name), *_of_series(read_series(source, hints))], source)
    # Text holds one table, which for a camera may have gaps.
    variables = {} if formats.identify(source) is formats.TEXT else formats.variables(source)
    is_scan = scan_file.is_scan(source)
    facts = [("format", "csimaging scan (.npz)" if is_scan else formats.identify(source).name)]
    facts += _of_contents(source, variables, hints)
    arrays = {name: shape for name, shape in variables.items() if prod(shape) > 1}
    companions: dict[str, Any] = {}
    if len(arrays) > 1 and source.name is None and not is_scan:
        source, companions = _likeliest(source, arrays, hints)
        hints = replace(hints, **companions)
        facts.append(("note", f"it holds several arrays; {source.name} looks most like the measurements"))
    try:
        return Description([*facts, *_of_series(read_series(source, hints))], source, companions)
    except IncompleteError as error:
        facts.append(("note", str(error).removeprefix(f"{source}: ")))
        flag, value = error.flags.split()
        if flag == "--trajectory" and not value.isupper():
            facts += _of_series(read_series(source, replace(hints, trajectory=Source.parse(value))))
        is_image = flag == "--sensing" and len(long_axes(formats.open_array(source).shape)) == 2
        return Description(facts, source, companions, error.flags, is_image)


def _with_sequence_beside(source: Source, name: str, hints: Hints) -> Description:
    """A scanner's file, read with the Pulseq sequence of the same name, or with the folder's only one, if that fits."""
    beside = sorted(path for path in source.path.parent.iterdir() if path.suffix.lower() == ".seq")
    likeliest = [path for path in beside if path.stem == source.path.stem] or beside
    notes = []
    if len(likeliest) == 1:
        sequence = Source(likeliest[0])
        try:
            facts = _of_series(read_series(source, replace(hints, sequence=sequence)))
        except InputError as error:
            notes.append(("note", f"{sequence.path.name} lies beside it, but is not used: {error}"))
        else:
            note = ("note", f"{sequence.path.name} lies beside it and fits, so it is read with that sequence")
            return Description([("format", name), *facts, note], source, {"sequence": sequence})
    elif likeliest:
        names = listed(path.name for path in likeliest)
        notes.append(("note", f"Pulseq sequences lie beside it ({names}); if one made it, give that with --sequence"))
    return Description([("format", name), *_of_series(read_series(source, hints)), *notes], source)


def _of_contents(source: Source, variables: dict[str, Shape], hints: Hints) -> list[Fact]:
    if formats.identify(source) is formats.TEXT:
        # A camera's table may have gaps. If this one may not, reading its pictures says so.
        table = read_table(source) if hints.patterns is None else _camera_table(source)
        columns = ", ".join(map(table.label, range(len(table.names))))
        # With patterns, the notes come with the readings.
        notes = table.notes if hints.patterns is None else ()
        return [("table", f"{len(table.values):,} rows; columns {columns}"), *(("note", note) for note in notes)]
    if "" in variables:
        return [("array", f"{describe(variables[''])}, {formats.open_array(Source(source.path)).dtype}")]
    return [("variables", ", ".join(f"{name} ({describe(shape)})" for name, shape in variables.items()))]


def _camera_table(source: Source) -> Table:
    try:
        return read_table(source)
    except InputError:
        return read_matrix(source)


def _likeliest(source: Source, arrays: dict[str, Shape], hints: Hints) -> tuple[Source, dict[str, Any]]:
    """The array most like measurements; and with it the others that their names explain, if they fit."""
    parts = {name: Source(source.path, name) for name in arrays}

    def is_named_for(role: str, name: str) -> bool:
        return bool(re.search(_ROLES[role], name.split("/")[-1], re.I))

    def merit(name: str) -> tuple[bool, bool, bool, int]:
        array = formats.open_array(parts[name])
        is_complex = array.dtype.kind == "c"
        is_kspace = (is_complex or pair_axis(array) is not None) and has_centre(array, parts[name])
        return is_kspace, not any(is_named_for(role, name) for role in _ROLES), is_complex, prod(arrays[name])

    best = max(arrays, key=merit)
    roles = {role: name for role in _ROLES for name in arrays if name != best and is_named_for(role, name)}
    companions: dict[str, Any] = {}
    for role, name in roles.items():
        if role not in hints.files:
            fuller: dict[str, Any] = companions | {role: parts[name]}
            try:
                read_series(parts[best], replace(hints, **fuller))
            except InputError:
                continue
            companions = fuller
    return parts[best], companions


def _of_series(series: Series) -> list[Fact]:
    acquisition = series.middle_picture
    matrix = describe(acquisition.image_shape)
    if acquisition.image_shape != acquisition.shape:
        matrix += f", cut from {describe(acquisition.shape)}"
    voxel = " x ".join(f"{side:.3g}" for side in series.voxel_size or ())
    # In the order in which they are shown. The empty ones are left out, unless the instrument fills them.
    facts = {
        "sensing": acquisition.sensing,
        "matrix": matrix,
        "voxel": voxel and f"{voxel} mm (slice, row, column)",
        "coils": "",
        "slices": str(series.axes.get("slice", prod(acquisition.image_shape[:-2]))),
        "pictures": counted(series.axes) if series.axes.keys() - {"slice"} else "",
    } | instrument_of(acquisition).facts(acquisition, series.sampled_share)
    return [*(fact for fact in facts.items() if fact[1]), *(("note", note) for note in series.reader_notes())]
