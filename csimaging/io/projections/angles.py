"""The angles of the views, from a range or a table."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from csimaging._typing import Array, Shape
from csimaging.errors import InputError
from csimaging.io.columns import is_counter, read_table
from csimaging.io.limits import check_array_size
from csimaging.io.source import Source

_RANGE = re.compile(r"[-+.\deE ]*(:[-+.\deE ]*)+")
_ANGLE = re.compile(r"angle|theta|tilt|rotation|deg|°|θ|(?<![a-z])rad", re.I)
_RADIANS = re.compile(r"(?<![a-z])rad(ians?)?(?![a-z])", re.I)


def is_range(text: str) -> bool:
    """Whether the text is meant as FIRST:LAST:COUNT. A file of that name wins."""
    return bool(_RANGE.fullmatch(text)) and not os.path.lexists(text)


def as_angles(given: Any, what: object) -> Array:
    """The numbers as a list of finite angles."""
    try:
        angles = np.asarray(given)
    except ValueError:
        angles = np.empty(0)
    if angles.ndim != 1 or not angles.size or angles.dtype.kind not in "iuf" or not np.isfinite(angles).all():
        raise InputError(f"{what}: the angles must be a list of finite numbers, in degrees")
    return angles.astype(float)


def from_range(text: str) -> Array:
    """The angles of FIRST:LAST:COUNT, which includes both ends."""
    try:
        first, last, count = (kind(part) for kind, part in zip((float, float, int), text.split(":"), strict=True))
    except ValueError:
        first, last, count = 0, 0, 0
    if count < 1 or not np.isfinite([first, last]).all():
        raise InputError(f"--angles takes a file or FIRST:LAST:COUNT in degrees, such as 0:179:180, not {text!r}")
    check_array_size("--angles", (int(count),), 8)
    return np.linspace(first, last, int(count))


def table_beside(path: Path) -> Path | None:
    """The tilt angles that IMOD keeps beside a stack: the refined ones, or else the microscope's."""
    stems = dict.fromkeys((path.stem, re.sub(r"_(pre)?ali$", "", path.stem)))
    tables = (path.parent / f"{stem}{suffix}" for stem in stems for suffix in (".tlt", ".rawtlt"))
    return next((table for table in tables if table.is_file()), None)


def from_table(source: Source, shape: Shape) -> Array:
    """Degrees for views of this shape, from the only column that can hold them. Its header may say radians."""
    table = read_table(source)
    columns = list(range(len(table.names)))
    if len(columns) > 1:
        named = [at for at in columns if _ANGLE.search(table.names[at] or "")]
        columns = named or [at for at in columns if at > 0 or not is_counter(table.values[:, at])]
    elif re.fullmatch(r"view|index|frame|number|image|projection", table.names[0] or "", re.I):
        columns = []
    if len(columns) != 1 or np.iscomplexobj(table.values):
        listing = ", ".join(map(table.label, range(len(table.names))))
        raise InputError(f"{source}: needs one column of real angles, or one headed 'angle'; it has {listing}")
    angles, header = table.values[:, columns[0]].astype(float), table.names[columns[0]] or ""
    # A bare 0 above decimals is what pandas calls a column, and also the usual first angle. The count tells which.
    if header == "0" and len(angles) != shape[0] and len(angles) + 1 in shape:
        angles, header = np.insert(angles, 0, 0), " ".join(table.notes)
    return np.rad2deg(angles) if _RADIANS.search(header) else angles
