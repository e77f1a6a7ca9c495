"""Reports, in JSON that any parser accepts."""

import json
import math
from collections.abc import Sequence
from statistics import fmean, median
from typing import IO, Any

import numpy as np


def write(stream: IO[bytes], report: dict[str, Any]) -> None:
    """Write the report. JSON has no infinity or NaN, so those become null."""
    stream.write(json.dumps(_plain(report), indent=2, allow_nan=False).encode() + b"\n")


def of_series(entries: Sequence[dict[str, Any]], axes: dict[str, int], *, peak: float) -> dict[str, Any]:
    """One report from those of many pictures. ``peak`` is the largest magnitude in any of their truths."""
    solved = [entry for entry in entries if "method" in entry]

    def known(key: str) -> list[Any]:
        return [entry[key] for entry in solved if entry[key] is not None]

    def scores(each: list[dict[str, Any]]) -> dict[str, float]:
        mse = fmean(entry["mse"] for entry in each)
        psnr = 20 * math.log10(peak or 1) - 10 * math.log10(mse) if mse else math.inf
        return {"mse": mse, "psnr": psnr, "ssim": fmean(entry["ssim"] for entry in each)}

    report: dict[str, Any] = {key: ", ".join(dict.fromkeys(known(key))) or None for key in ("method", "prior")}
    for key, combine in (
        ("sigma", median),
        ("lam", median),
        ("gap", max),
        ("violation", max),
        ("converged", all),
        ("tol", max),
    ):
        report[key] = combine(known(key)) if known(key) else None
    report |= {key: sum(known(key)) for key in ("iterations", "seconds")}
    report |= {
        key: [item for item in solved[0][key] if all(item in entry[key] for entry in solved)]
        for key in ("notes", "steps")
    }
    report["choices"] = {
        name: value
        for name, value in solved[0]["choices"].items()
        if all(entry["choices"].get(name) == value for entry in solved)
    }
    if all("linear" in entry for entry in solved):
        report |= scores(solved) | {"linear": scores([entry["linear"] for entry in solved])}
    return report | {"axes": axes, "pictures": list(entries)}


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
