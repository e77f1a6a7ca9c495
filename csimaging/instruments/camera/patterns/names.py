"""Hadamard patterns that need no file: ``hadamard[:ORDER][:seed=N][:pairs|:signed|:binary]``."""

import os
import re
from math import isqrt

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.instruments.camera.patterns.pattern_set import PatternSet
from csimaging.io.limits import describe
from csimaging.operators.patterns.pattern_map import PatternMap

_LEVELS = {"binary": "0/1 patterns", "signed": "±1 patterns", "pairs": "0/1 patterns, each followed by its complement"}


def is_name(text: str) -> bool:
    """Whether the text is a name. A file or folder that is called the same wins."""
    return text.lower().partition(":")[0] == "hadamard" and not os.path.lexists(text)


def read(
    text: str, *, shape: Shape | None, column_major: bool, count: int | None, signed: bool | None
) -> tuple[PatternMap, tuple[str, ...]]:
    """The named patterns, no more of them than there are readings."""
    order, seed, levels = _parse(text)
    notes = [] if order in text.lower() else [f"{text} is taken in {order} order"]
    if levels is None:
        levels, other = ("signed", "binary") if signed else ("binary", "signed")
        notes.append(f"{text} is taken as {_LEVELS[levels]}; if they were not, add :{other} or :pairs")
    if shape is None:
        shape = _square(count, levels == "pairs")
        notes.append(f"{count:,} readings are taken as a full {describe(shape)} scan; --shape says otherwise")
    pattern_set = PatternSet("hadamard", shape, order=order, seed=seed, pairs=levels == "pairs")
    camera = pattern_set.operator(signed=levels == "signed", column_major=column_major)
    return camera.head(count) if count and count < camera.shape[0] else camera, tuple(notes)


def _parse(text: str) -> tuple[str, int, str | None]:
    from csimaging.operators.patterns.hadamard import ORDERS

    choices = f"(?::({'|'.join(ORDERS)}))?", r"(?::seed=(\d{1,30}))?", f"(?::({'|'.join(_LEVELS)}))?"
    match = re.fullmatch("hadamard" + "".join(choices), text.lower())
    if not match:
        orders = ", ".join([*ORDERS, "walsh-2d"])
        raise InputError(f"a name is hadamard[:ORDER][:seed=N][:binary|:signed|:pairs], ORDER in {orders}")
    if match[2] and match[1] != "scrambled":
        raise InputError("only the scrambled order has a seed")
    return match[1] or "natural", int(match[2] or 0), match[3]


def _square(count: int | None, pairs: bool) -> Shape:
    if count is None:
        raise InputError("needs --shape HxW")
    side = isqrt(count // (1 + pairs))
    if side < 2 or side.bit_count() != 1 or side**2 * (1 + pairs) != count:
        hint = "" if pairs else ", and add :pairs if each pattern was followed by its complement"
        raise InputError(f"{count:,} readings are no full square scan; give --shape HxW{hint}")
    return side, side
