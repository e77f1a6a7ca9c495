"""The lines that the commands print."""

import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csimaging.io.acquisition import Acquisition
    from csimaging.result import Reconstruction


def of_acquisition(acquisition: "Acquisition") -> list[str]:
    """What was measured, and what had to be inferred."""
    size = "x".join(map(str, acquisition.shape))
    measured = (
        f"{acquisition.sensing}, {size}, {acquisition.measurements.size:,} measurements ({acquisition.ratio:.1%})"
    )
    return [_row("scan", measured), *(_row("note", note) for note in acquisition.notes)]


def of_result(result: "Reconstruction", acquisition: "Acquisition") -> list[str]:
    """How the picture was made, how well the solve ended, and its scores beside the linear picture's."""
    report = result.report()
    settings = [result.method]
    if result.prior is not None:
        settings.append(f"{result.prior} prior")
    if result.sigma is not None:
        settings.append(f"sigma {result.sigma:.3g}" + (" (estimated)" if acquisition.sigma is None else ""))
    if result.lam is not None:
        settings.append(f"lam {result.lam:.3g}")
    lines = [_row("method", ", ".join(settings))]
    if result.gap is not None:
        ending = "converged" if result.converged else "NOT converged"
        effort = f"{result.iterations} iterations, {result.seconds:.1f} s"
        lines.append(_row("solve", f"{ending}: gap {result.gap:.1e}, violation {result.violation:.1e}, {effort}"))
    lines += [_row("then", step) for step in result.steps]
    if result.choices:
        lines.append(_row("flags", as_flags(result.choices)))
    if "linear" in report:
        baseline = "zero-filled" if acquisition.sensing == "fourier" else "linear"
        lines += [_row("result", _scores(report)), _row(baseline, _scores(report["linear"]))]
    return lines


def of_files(paths: Iterable[Path]) -> str:
    """What was written."""
    return _row("saved", ", ".join(map(str, paths)))


def as_flags(keywords: Mapping[str, Any]) -> str:
    """Keyword arguments as the flags of the same name, with every digit kept."""
    words = []
    for name, value in keywords.items():
        flag = name.replace("_", "-")
        if isinstance(value, bool):
            words.append(f"--{flag}" if value else f"--no-{flag}")
        elif value is not None:
            words += [f"--{flag}", str(value)]
    return shlex.join(words)


def _scores(scores: Mapping[str, Any]) -> str:
    return f"MSE {scores['mse']:.3e}   PSNR {scores['psnr']:.2f} dB   SSIM {scores['ssim']:.3f}"


def _row(label: str, text: str) -> str:
    return f"{label:<12} {text}"
