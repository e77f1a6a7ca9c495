"""The patterns that a single-pixel camera showed, from whatever ``--patterns`` names."""

from pathlib import Path

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.instruments.camera.patterns import names
from csimaging.instruments.camera.patterns.pattern_set import PatternSet
from csimaging.io.limits import describe
from csimaging.io.patterns import folder, manifest
from csimaging.io.source import Source, error_context
from csimaging.operators.patterns.pattern_map import PatternMap


def read_patterns(
    text: str,
    *,
    shape: Shape | None = None,
    column_major: bool | None = None,
    count: int | None = None,
    signed: bool | None = None,
) -> tuple[PatternMap, tuple[str, ...]]:
    """The operator of a manifest, folder, array file or name, and notes on what had to be inferred.

    ``count`` is the number of readings and ``signed`` whether they have both signs. They complete a name, and the
    count tells which axis of an array is the readings'. A file's patterns are all returned, whatever the count.
    """
    from csimaging.instruments.camera.patterns import arrays

    if names.is_name(text):
        with error_context(text):
            return names.read(text, shape=shape, column_major=bool(column_major), count=count, signed=signed)
    source = Source.parse(text)
    if path := manifest.find(source.path):
        source.refuse_name()
        fields = manifest.read(path)
        with error_context(path):
            pattern_set = PatternSet(**fields)
        if shape is not None and pattern_set.shape != tuple(shape):
            raise InputError(f"{path}: the patterns are {describe(pattern_set.shape)}, not {describe(shape)}")
        with error_context(path):
            return pattern_set.operator(), ()
    if source.path.is_dir():
        source.refuse_name()
        return arrays.from_frames(folder.frames(source.path), source, shape)
    return arrays.read(source, shape=shape, column_major=column_major, count=count)


def input_paths(text: str) -> list[Path]:
    """Every file that these patterns consist of, which no output may replace."""
    from csimaging.io.formats.registry import companions

    if names.is_name(text):
        return []
    source = Source.parse(text)
    if source.path.is_dir():
        return folder.visible_files(source.path)
    return manifest.files_of(source.path) if manifest.find(source.path) else companions(source)
