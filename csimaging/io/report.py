"""Reports, in JSON that any parser accepts."""

import json
import math
from typing import IO, Any

import numpy as np


def write(stream: IO[bytes], report: dict[str, Any]) -> None:
    """Write the report. JSON has no infinity or NaN, so those become null."""
    stream.write(json.dumps(_plain(report), indent=2, allow_nan=False).encode() + b"\n")


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
