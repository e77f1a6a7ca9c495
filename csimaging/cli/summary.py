"""The lines that the commands print."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csimaging._typing import Array
    from csimaging.data.series import Series
    from csimaging.signals.result import SignalFit

_MOST_FILES = 8
_TONES_SHOWN = 10
# What the field calls a step, where the report has its own name for it.
_STEP_TERMS = {"measured samples put back": "data consistency (measured samples put back)"}


def of_scan(series: "Series", saved: Iterable[Path]) -> list[str]:
    """A simulated scan."""
    return [*_what_was_read(series), of_files(saved), *_notes(series.reader_notes())]


def of_reconstruction(series: "Series", report: Mapping[str, Any], saved: Iterable[Path]) -> list[str]:
    """What was read, what was saved and how far to trust it. Then, after a blank line, how it was made."""
    from csimaging.instruments.registry import instrument_of

    middle = series.middle_picture
    instrument = instrument_of(middle)
    # The choices of a series name ``joint`` only if one solve made all of it.
    is_one_solve = "pictures" not in report or "joint" in report["choices"]
    lines = [*_what_was_read(series), of_files(saved), *_trust(report, is_one_solve)]
    if "linear" in report:
        lines += [row("result", _scores(report)), row(instrument.linear_name(middle), _scores(report["linear"]))]
    lines += ["", *_method(report, is_one_solve, is_sigma_known=instrument.knows_sigma(middle))]
    return lines + _notes([*series.reader_notes(), *report["notes"]])


def _what_was_read(series: "Series") -> list[str]:
    """The middle picture stands for all."""
    from csimaging.data.grid import counted
    from csimaging.instruments.registry import instrument_of

    middle = series.middle_picture
    size = "x".join(map(str, middle.image_shape))
    scan = f"{middle.sensing}, {size}, {instrument_of(middle).summary(middle, series.sampled_share)}"
    return [row("read", series.source), row("scan", scan), *[row("pictures", counted(series.axes))] * bool(series.axes)]


def _trust(report: Mapping[str, Any], is_one_solve: bool) -> list[str]:
    """How the solve ended, whether the model fits the data, and the error to expect."""
    lines = []
    if report["gap"] is not None:
        certificate = _certificate(report["converged"], report["gap"], report["violation"], is_worst=not is_one_solve)
        lines.append(row("solve", f"{certificate}, {report['iterations']} iterations, {report['seconds']:.1f} s"))
    if report["image_violation"] is not None and report["steps"]:
        lines[-1] += " (of the Dantzig solution)"
        excess = f"{'worst ' * (not is_one_solve)}constraint violation {report['image_violation']:.1e}"
        lines.append(row("picture", f"{excess} (of the saved picture, at the Monte Carlo lambda)"))
    lines.append(row("check", _failed_checks(report) or "none failed"))
    if "predicted_mse" in report:
        lines.append(row("predicted", _prediction(report)))
    elif report["method"] != "linear":
        lines.append(row("accuracy", "add --error-map FILE to estimate each pixel's error without a reference"))
    return lines


def _certificate(converged: bool, gap: float, violation: float, *, is_worst: bool = False) -> str:
    ending, worst = "converged" if converged else "NOT converged", "worst " * is_worst
    return f"{ending}: {worst}duality gap {gap:.1e}, {worst}constraint violation {violation:.1e}"


def _failed_checks(report: Mapping[str, Any]) -> str | None:
    count = len(report["warnings"])
    return f"FAILED, so the picture may be wrong: see the warning{'s' * (count > 1)}" if count else None


def _method(report: Mapping[str, Any], is_one_solve: bool, *, is_sigma_known: bool) -> list[str]:
    """The estimator, the steps after it, and the flags that repeat both."""
    settings, typical = [report["method"]], "" if is_one_solve else "median "
    if report["prior"] is not None:
        settings.append(f"{report['prior']} prior")
    if report["sigma"] is not None:
        origin = "" if is_sigma_known else " (estimated)"
        settings.append(f"{typical}{report['noise'].title()} noise sigma {report['sigma']:.3g}" + origin)
    if report["lam"] is not None:
        settings.append(f"{typical}lambda {report['lam']:.3g}")
    lines = [row("method", ", ".join(settings)), *(row("then", _STEP_TERMS.get(s, s)) for s in report["steps"])]
    if report["choices"] and is_one_solve:
        lines.append(row("flags", as_flags(report["choices"])))
    return lines


def _notes(notes: Iterable[str]) -> list[str]:
    return [row("note", note) for note in dict.fromkeys(notes)]


def of_signal(
    result: "SignalFit", truth: "Array | None", file: str, saved: Sequence[Path], *, is_sigma_given: bool
) -> list[str]:
    """What was found in a 1-D signal, in the same order as for a picture."""
    fit, unit = result.fit, "Hz" if result.rate else "cycles/step"
    size = f"{len(result.signal):,} points" + (f" at {result.rate:g} Hz" if result.rate else "")
    lines = [
        row("read", file),
        row("signal", f"{size}, from {len(result.samples):,} samples"),
        *([of_files(saved)] if saved else []),
        row("solve", f"{_certificate(fit.converged, fit.gap, fit.violation)}, {fit.iterations} iterations"),
    ]
    if truth is not None:
        lines.append(row("result", "MSE {mse:.3e}   SNR {snr:.2f} dB".format(**result.scores(truth))))
    spikes = f", spikes: {(result.parts['spikes'] != 0).sum():,}" if result.parts else ""
    lines += ["", row("found", f"tones: {len(result.tones):,}{spikes}")]
    for frequency, amplitude, phase in result.tones[:_TONES_SHOWN].tolist():
        lines.append(row("tone", f"{frequency:.7g} {unit}, amplitude {amplitude:.4g}, phase {phase:.3f}"))
    estimated = "" if is_sigma_given else " (estimated)"
    lines.append(row("method", f"{result.method}, noise sigma {fit.sigma:.3g}{estimated}, lambda {fit.lam:.3g}"))
    return lines + _notes(result.notes)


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
    if failure := _failed_checks(report):
        facts.append(f"check {failure}")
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
