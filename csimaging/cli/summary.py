"""The lines that the commands print."""

import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csimaging.data.acquisition import Acquisition
    from csimaging.data.series import Series

_MOST_FILES = 8


def of_acquisition(acquisition: "Acquisition", series: "Series | None" = None) -> list[str]:
    """What was measured, and what had to be inferred. In a series, the acquisition stands for all."""
    facts = [acquisition.sensing, "x".join(map(str, acquisition.image_shape))]
    if acquisition.coils > 1:
        facts.append(f"{acquisition.coils} coils")
    if acquisition.is_colour:
        facts.append(f"colour, 3 x {acquisition.measurements.shape[1]:,} measurements ({acquisition.ratio:.1%})")
    else:
        facts.append(f"{acquisition.measurements.size:,} measurements ({acquisition.ratio:.1%})")
    lines = [row("scan", ", ".join(facts))]
    if series is not None and series.axes:
        lines.append(row("pictures", counted(series.axes)))
    return lines + of_notes(acquisition, series)


def of_notes(acquisition: "Acquisition", series: "Series | None") -> list[str]:
    """What the reader had to infer."""
    return [row("note", note) for note in dict.fromkeys((*(series.notes if series else ()), *acquisition.notes))]


def counted(axes: Mapping[str, int]) -> str:
    """Such as ``2 echoes x 16 slices``."""
    return " x ".join(f"{length} {name}{'es' if name == 'echo' else 's'}" for name, length in axes.items())


def of_result(report: Mapping[str, Any], acquisition: "Acquisition") -> list[str]:
    """How the pictures were made, how well the solves ended, and the scores beside the linear picture's."""
    is_series = "pictures" in report
    typical, worst = ("median ", "worst ") if is_series else ("", "")
    settings = [report["method"]]
    if report["prior"] is not None:
        settings.append(f"{report['prior']} prior")
    if report["sigma"] is not None:
        is_known = acquisition.sigma is not None or acquisition.noise_covariance is not None
        settings.append(f"{typical}sigma {report['sigma']:.3g}" + ("" if is_known else " (estimated)"))
    if report["lam"] is not None:
        settings.append(f"{typical}lam {report['lam']:.3g}")
    lines = [*(row("note", note) for note in report["notes"]), row("method", ", ".join(settings))]
    if report["gap"] is not None:
        ending = "converged" if report["converged"] else "NOT converged"
        certificate = f"{worst}gap {report['gap']:.1e}, {worst}violation {report['violation']:.1e}"
        lines.append(
            row("solve", f"{ending}: {certificate}, {report['iterations']} iterations, {report['seconds']:.1f} s")
        )
    lines += [row("then", step) for step in report["steps"]]
    # The pictures of a series each make their own choices.
    if report["choices"] and not is_series:
        lines.append(row("flags", as_flags(report["choices"])))
    if "linear" in report:
        baseline = "zero-filled" if acquisition.mask is not None and acquisition.sensing == "fourier" else "linear"
        lines += [row("result", _scores(report)), row(baseline, _scores(report["linear"]))]
    return lines


def of_files(paths: Iterable[Path]) -> str:
    """What was written."""
    return row("saved", _listed(paths))


def of_batch_file(source: str, report: Mapping[str, Any], saved: Iterable[Path]) -> str:
    """One input of a batch."""
    facts = [f"{source} -> {_listed(saved)}"]
    if report["converged"] is False:
        facts.append("NOT converged")
    if "linear" in report:
        facts.append(_scores(report))
    return row("saved", "   ".join(facts))


def _listed(paths: Iterable[Path]) -> str:
    names = list(map(str, paths))
    if len(names) > _MOST_FILES:
        names[_MOST_FILES - 2 : -1] = [f"{len(names) - _MOST_FILES + 1} more"]
    return ", ".join(names)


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


def row(label: str, text: str) -> str:
    """One line of a summary. Text from a file cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in f"{label:<12} {text}")
