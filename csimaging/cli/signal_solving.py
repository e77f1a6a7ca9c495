"""What ``spectrum`` and ``split`` share: read a recording, solve, save, and say what was found."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from math import isclose
from pathlib import Path
from typing import Any

from csimaging._typing import Array
from csimaging.cli import terminal
from csimaging.cli.inputs import files_of
from csimaging.cli.options import SolveOptions
from csimaging.cli.signals import SignalOptions
from csimaging.cli.solving import FIGURE_SUFFIXES
from csimaging.cli.summary import of_files, row
from csimaging.errors import InputError
from csimaging.io import outputs, report
from csimaging.io.source import Source, error_context
from csimaging.signals.result import SignalFit, check_truth
from csimaging.workflow import recordings as signals

_TONES_SHOWN = 10


class SignalJob:
    """A recording, and outputs that are known to be writable. ``extras`` name the files that go beside each signal."""

    def __init__(self, file: str, flags: SignalOptions, extras: list[str]) -> None:
        self._file, self._flags = file, flags
        for path in flags.output or []:
            outputs.check_suffix(path, signals.SUFFIXES, "-o")
        if flags.figure is not None:
            outputs.check_suffix(flags.figure, FIGURE_SUFFIXES, "--figure")
        # A CSV file holds the parts as columns, but the spectrum runs along another axis.
        self._extras = [
            (path.with_name(f"{path.stem}.{name}{path.suffix}"), name)
            for path in flags.output or []
            for name in extras
            if name == "spectrum" or path.suffix.lower() == ".npy"
        ]
        paths = [*(flags.output or []), *(path for path, _ in self._extras), flags.report, flags.figure]
        outputs.check_outputs(filter(None, paths), files_of([file, flags.truth]))
        self.recording = signals.read_recording(
            Source.parse(file), column=flags.column, times=flags.times, imaginary=flags.imaginary
        )
        self._truth = None if flags.truth is None else signals.read_recording(Source.parse(flags.truth)).values

    def on_even_grid(self) -> tuple[Array, float | None, float]:
        """The signal with a gap for each missing row, its rate, and the time at which it starts."""
        given = self._flags.rate
        if self.recording.times is None:
            return self.recording.values, given, 0.0
        with error_context(self._file):
            signal, rate, start = signals.evenly_spaced(self.recording.values, self.recording.times)
            if rate == 1:  # The column only counts the samples.
                return signal, given, start / (given or 1)
            if given is not None and not isclose(given, rate, rel_tol=1e-3):
                raise InputError(f"its times give a rate of {rate:g}, not {given:g}; leave out --rate")
        return signal, given or rate, start

    def run(self, recover: Callable[..., SignalFit], *arrays: Array | None, **grid: Any) -> None:
        """Solve, write every file or none, and print the summary."""
        flags = self._flags
        solve = SolveOptions(lam=flags.lam, method=flags.method, tol=flags.tol, max_iter=flags.max_iter).keywords()
        with terminal.progress_bar("starting") as progress:
            with error_context(self._file):
                result = recover(*arrays, **grid, **solve, sigma=flags.sigma, seed=flags.seed, progress=progress)
            result = replace(result, notes=self.recording.notes + result.notes)
            if self._truth is not None:
                with error_context(flags.truth):
                    check_truth(self._truth, len(result.signal))
            progress("saving", 1)
            writers = self._writers(result)
            terminal.stop_if_interrupted()
            outputs.write_all(writers)
        print(*self._summary(result), *([of_files(writers)] if writers else []), sep="\n")

    def _writers(self, result: SignalFit) -> dict[Path, outputs.Writer]:
        flags, time = self._flags, ("time", result.times)
        writers = {
            path: signals.writer(path, time, {"signal": result.signal} | result.parts) for path in flags.output or []
        }
        for path, name in self._extras:
            if name == "spectrum":
                writers[path] = signals.writer(path, ("frequency", result.frequencies), {name: result.spectrum})
            else:
                writers[path] = signals.writer(path, time, {name: result.parts[name]})
        if flags.report is not None:
            writers[flags.report] = partial(report.write, report=result.report(self._truth))
        if flags.figure is not None:
            writers[flags.figure] = partial(result.plot(self._truth).savefig, format=flags.figure.suffix[1:].lower())
        return writers

    def _summary(self, result: SignalFit) -> list[str]:
        fit, unit = result.fit, "Hz" if result.rate else "cycles/step"
        size = f"{len(result.signal):,} points" + (f" at {result.rate:g} Hz" if result.rate else "")
        estimated = " (estimated)" if self._flags.sigma is None else ""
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
        if self._truth is not None:
            lines.append(row("result", "MSE {mse:.3e}   SNR {snr:.2f} dB".format(**result.scores(self._truth))))
        return lines
