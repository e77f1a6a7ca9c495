"""The lines that the commands print."""

import shlex
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csimaging._typing import Array
    from csimaging.data.acquisition import Acquisition
    from csimaging.data.series import Series
    from csimaging.signals.result import SignalFit

_MOST_FILES = 8
_TONES_SHOWN = 10


def of_series(series: "Series") -> list[str]:
    """What was measured, and what had to be inferred. The middle picture stands for all."""
    from csimaging.data.grid import counted
    from csimaging.instruments.registry import instrument_of

    middle = series.middle_picture
    size = "x".join(map(str, middle.image_shape))
    lines = [row("scan", f"{middle.sensing}, {size}, {instrument_of(middle).summary(middle)}")]
    if series.axes:
        lines.append(row("pictures", counted(series.axes)))
    return lines + [row("note", note) for note in series.reader_notes()]


def of_result(report: Mapping[str, Any], acquisition: "Acquisition") -> list[str]:
    """How the pictures were made, how well the solves ended, and the scores beside the linear picture's."""
    from csimaging.instruments.registry import instrument_of

    # The choices of a series name ``joint`` only if one solve made all of it.
    is_one_solve = "pictures" not in report or "joint" in report["choices"]
    typical, worst = ("", "") if is_one_solve else ("median ", "worst ")
    settings = [report["method"]]
    if report["prior"] is not None:
        settings.append(f"{report['prior']} prior")
    if report["sigma"] is not None:
        is_known = instrument_of(acquisition).knows_sigma(acquisition)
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
    if count := len(report["warnings"]):
        lines.append(row("check", f"FAILED, so the picture may be wrong: see the warning{'s' * (count > 1)}"))
    lines += [row("then", step) for step in report["steps"]]
    if report["choices"] and is_one_solve:
        lines.append(row("flags", as_flags(report["choices"])))
    if "predicted_mse" in report:
        lines.append(row("predicted", _prediction(report)))
    if "linear" in report:
        baseline = instrument_of(acquisition).linear_name(acquisition)
        lines += [row("result", _scores(report)), row(baseline, _scores(report["linear"]))]
    return lines


def of_signal(result: "SignalFit", truth: "Array | None", *, is_sigma_given: bool) -> list[str]:
    """What was found in a 1-D signal."""
    fit, unit = result.fit, "Hz" if result.rate else "cycles/step"
    size = f"{len(result.signal):,} points" + (f" at {result.rate:g} Hz" if result.rate else "")
    estimated = "" if is_sigma_given else " (estimated)"
    ending = "converged" if fit.converged else "NOT converged"
    lines = [
        row("signal", f"{size}, from {len(result.samples):,} samples"),
        *(row("note", note) for note in result.notes),
        row("method", f"{result.method}, sigma {fit.sigma:.3g}{estimated}, lam {fit.lam:.3g}"),
        row("solve", f"{ending}: gap {fit.gap:.1e}, violation {fit.violation:.1e}, {fit.iterations} iterations"),
    ]
    spikes = f", spikes: {(result.parts['spikes'] != 0).sum():,}" if result.parts else ""
    lines.append(row("found", f"tones: {len(result.tones):,}{spikes}"))
    for frequency, amplitude, phase in result.tones[:_TONES_SHOWN].tolist():
        lines.append(row("tone", f"{frequency:.7g} {unit}, amplitude {amplitude:.4g}, phase {phase:.3f}"))
    if truth is not None:
        lines.append(row("result", "MSE {mse:.3e}   SNR {snr:.2f} dB".format(**result.scores(truth))))
    return lines


def of_files(paths: Iterable[Path]) -> str:
    """What was written."""
    return row("saved", _listed(paths))


def of_batch_file(report: Mapping[str, Any]) -> str:
    """One input of a batch."""
    if report["error"] is not None:
        return row("failed", report["input"])
    facts = [f"{report['input']} -> {_listed(report['outputs'])}"]
    if report["converged"] is False:
        facts.append("NOT converged")
    if "linear" in report:
        facts.append(_scores(report))
    if "predicted_mse" in report:
        facts.append(f"predicted {_prediction(report)}")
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


def _prediction(report: Mapping[str, Any]) -> str:
    from csimaging.data.prediction import doubt

    text = "MSE {predicted_mse:.3e}   PSNR {predicted_psnr:.2f} dB   against {error_reference}".format(**report)
    return "; ".join(filter(None, [text, doubt(report)]))


def row(label: str, text: str) -> str:
    """One line of a summary. Text from a file cannot steer the terminal."""
    return "".join(character if character.isprintable() else " " for character in f"{label:<12} {text}")
