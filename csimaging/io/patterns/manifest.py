"""The small JSON file that says which patterns were written."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from csimaging.errors import InputError
from csimaging.io.patterns import folder
from csimaging.io.source import Source, decoding

NAME = "patterns.json"
FORMAT = "csimaging-patterns"
VERSION = 1
_MAX_BYTES = 2**16
_TYPES: dict[str, Any] = {"family": str, "shape": list, "count": int, "order": str | None, "seed": int, "pairs": bool}


def find(path: Path) -> Path | None:
    """The manifest that a path is or holds. Another program's patterns.json in a folder is none."""
    if path.is_dir():
        return path / NAME if is_ours(path / NAME) else None
    return path if path.suffix.lower() == ".json" else None


def is_ours(path: Path) -> bool:
    """Whether the file calls itself a manifest, damaged or not."""
    try:
        return FORMAT.encode() in _start_of(path).replace(b"\0", b"")
    except InputError:
        return False


def encode(recipe: Mapping[str, Any], **layout: object) -> bytes:
    """The manifest's text. The layout describes the files for people, and plays no part in reconstruction."""
    fields = {"format": FORMAT, "version": VERSION, **recipe, **layout}
    lines = ",\n".join(f"  {json.dumps(key)}: {json.dumps(value)}" for key, value in fields.items())
    return f"{{\n{lines}\n}}\n".encode()


def read(path: Path) -> dict[str, Any]:
    """The settings in a manifest from which its patterns can be made again."""
    text = _start_of(path)
    with decoding(Source(path), "JSON"):
        fields: Any = json.loads(text)
    if not isinstance(fields, dict) or fields.get("format") != FORMAT:
        raise InputError(f"{path}: is not a manifest that `csimaging patterns` wrote")
    if fields.get("version") != VERSION:
        raise InputError(f"{path}: has version {fields.get('version')!r}, and this csimaging reads version {VERSION}")
    for name, types in _TYPES.items():
        if name not in fields or not isinstance(fields[name], types):
            raise InputError(f"{path}: its {name!r} is missing or of the wrong type")
    if len(fields["shape"]) != 2:
        raise InputError(f"{path}: its 'shape' must be [rows, columns]")
    fields["shape"] = tuple(fields["shape"])
    return {name: fields[name] for name in _TYPES}


def files_of(path: Path) -> list[Path]:
    """A manifest and the patterns that were written with it."""
    frames = folder.visible_files(path.parent) if path.name == NAME else []
    return [path, path.with_suffix(".npy"), *(frame for frame in frames if frame.match("pattern_*.png"))]


def _start_of(path: Path) -> bytes:
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    try:
        with path.open("rb") as stream:
            return stream.read(_MAX_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
