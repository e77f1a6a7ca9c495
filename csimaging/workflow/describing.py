"""What a file holds, and how it is most likely to be read."""

import re
from dataclasses import dataclass, field, replace
from math import prod

from csimaging._typing import Shape
from csimaging.data.grid import Coordinate, counted
from csimaging.data.series import Series
from csimaging.errors import InputError
from csimaging.instruments.options import flag_of
from csimaging.instruments.registry import OPTIONS, Given, instrument_named, instrument_of, recognise, sensing_for
from csimaging.io import images, samples, scan_file
from csimaging.io.columns import read_matrix, read_table
from csimaging.io.formats import registry as formats
from csimaging.io.labelled import long_axes
from csimaging.io.limits import describe, listed
from csimaging.io.source import IncompleteError, Source
from csimaging.io.tables.table import Table
from csimaging.workflow.reading import read_series

# A label and its text.
Fact = tuple[str, str]

_MOST_VALUES = 8
# What people call the variables that an option takes.
_ROLES = {name: option.variable for name, option in OPTIONS.items() if option.variable}


@dataclass(frozen=True)
class Description:
    """The facts about a file, and what its reconstruction would take."""

    facts: list[Fact]
    # The measurements, which may be one variable of the file.
    source: Source
    # The file's other variables and the files beside it, by the option that takes each.
    companions: dict[str, Source] = field(default_factory=dict)
    # Flags that are still needed, with capitals for what is unknown.
    missing: str = ""
    # Whether it is an image to simulate a scan of, and not measurements.
    is_image: bool = False


def describe_file(source: Source, given: Given) -> Description:
    """A sound file that needs more flags is described too, with those flags."""
    if images.is_phantom(source):
        return Description([("format", "built-in phantom")], source, is_image=True)
    if (sample := samples.named_by(str(source))) is not None:
        file = Source(sample.fetch())
        name = known[1] if (known := recognise(file)) else formats.identify(file).name
        return _described([("file", str(file)), ("format", name)], source, given, {})
    if (known := recognise(source)) is not None:
        return _with_files_beside(source, *known, given)
    # Text holds one table, which for a camera may have gaps.
    variables = {} if formats.identify(source) is formats.TEXT else formats.variables(source)
    is_scan = scan_file.is_scan(source)
    facts = [("format", "csimaging scan (.npz)" if is_scan else formats.identify(source).name)]
    facts += _of_contents(source, variables, given)
    arrays = {name: shape for name, shape in variables.items() if prod(shape) > 1}
    companions: dict[str, Source] = {}
    if len(arrays) > 1 and source.name is None and not is_scan:
        source, companions = _likeliest(source, arrays, given)
        facts.append(("note", f"it holds several arrays; {source.name} looks most like the measurements"))
    found = _described(facts, source, given, companions)
    is_image = found.missing.startswith("--sensing fourier") and len(long_axes(formats.open_array(source).shape)) == 2
    return replace(found, is_image=is_image)


def _described(facts: list[Fact], source: Source, given: Given, companions: dict[str, Source]) -> Description:
    """These facts with those of the measurements, or with what is missing to read them."""
    given = {**given, **companions}
    try:
        return Description([*facts, *_of_series(read_series(source, given))], source, companions)
    except IncompleteError as error:
        facts = [*facts, ("note", str(error).removeprefix(f"{source}: "))]
        flag, _, value = error.flags.partition(" ")
        # A reader may have guessed what stands in for a file, such as the name of a trajectory.
        for name, option in OPTIONS.items():
            if flag_of(name) == flag and option.is_file and option.is_layout and re.fullmatch(r"[^A-Z ]+", value):
                facts += _of_series(read_series(source, {**given, name: option.parsed(flag, value)}))
        return Description(facts, source, companions, error.flags)


def _with_files_beside(source: Source, sensing: str, format_name: str, given: Given) -> Description:
    """An instrument's own file, read with a file beside it if only one may belong to it, and that fits."""
    facts, notes = [("format", format_name)], []
    for name, paths in instrument_named(sensing).files_beside(source, format_name).items():
        if name in given or not paths:
            continue
        names, flag = listed(path.name for path in paths), flag_of(name)
        if len(paths) > 1:
            notes.append(
                ("note", f"several files lie beside it ({names}); if one belongs to it, give that with {flag}")
            )
            continue
        companion = {name: Source(paths[0])}
        try:
            read = _of_series(read_series(source, {**given, **companion}))
        except InputError as error:
            notes.append(("note", f"{names} lies beside it, but is not used: {error}"))
        else:
            notes.append(("note", f"{names} lies beside it and fits, so it is read as {flag}"))
            return Description([*facts, *read, *notes], source, companion)
    found = _described(facts, source, given, {})
    return replace(found, facts=[*found.facts, *notes])


def _of_contents(source: Source, variables: dict[str, Shape], given: Given) -> list[Fact]:
    if formats.identify(source) is formats.TEXT:
        # A camera's table may have gaps. If this one may not, reading its pictures says so.
        table = read_table(source) if "patterns" not in given else _camera_table(source)
        columns = ", ".join(map(table.label, range(len(table.names))))
        # With patterns, the notes come with the readings.
        notes = table.notes if "patterns" not in given else ()
        return [("table", f"{len(table.values):,} rows; columns {columns}"), *(("note", note) for note in notes)]
    if "" in variables:
        return [("array", f"{describe(variables[''])}, {formats.open_array(Source(source.path)).dtype}")]
    return [("variables", ", ".join(f"{name} ({describe(shape)})" for name, shape in variables.items()))]


def _camera_table(source: Source) -> Table:
    try:
        return read_table(source)
    except InputError:
        return read_matrix(source)


def _likeliest(source: Source, arrays: dict[str, Shape], given: Given) -> tuple[Source, dict[str, Source]]:
    """The array most like measurements; and with it the others that their names explain, if they fit."""
    parts, instrument = {name: Source(source.path, name) for name in arrays}, instrument_named(sensing_for(given))

    def is_named_for(role: str, name: str) -> bool:
        return bool(re.search(_ROLES[role], name.split("/")[-1], re.I))

    def merit(name: str) -> tuple[bool, bool, bool, int]:
        array = formats.open_array(parts[name])
        is_unexplained = not any(is_named_for(role, name) for role in _ROLES)
        is_likely = instrument.resembles_measurements(array, parts[name])
        return is_likely, is_unexplained, array.dtype.kind == "c", prod(arrays[name])

    best = max(arrays, key=merit)
    roles = {role: name for role in _ROLES for name in arrays if name != best and is_named_for(role, name)}
    companions: dict[str, Source] = {}
    for role, name in roles.items():
        if role not in given:
            fuller = companions | {role: parts[name]}
            try:
                read_series(parts[best], {**given, **fuller})
            except InputError:
                continue
            companions = fuller
    return parts[best], companions


def _of_coordinate(coordinate: Coordinate) -> str:
    values = [f"{value:g}" for value in coordinate.values]
    if len(values) > _MOST_VALUES:
        values[_MOST_VALUES - 2 : -1] = ["..."]
    return f"{coordinate.quantity} {', '.join(values)} {coordinate.unit}".strip()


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
        **{name: _of_coordinate(each) for name, each in series.coordinates.items()},
    } | instrument_of(acquisition).facts(acquisition, series.sampled_share)
    return [*(fact for fact in facts.items() if fact[1]), *(("note", note) for note in series.reader_notes())]
