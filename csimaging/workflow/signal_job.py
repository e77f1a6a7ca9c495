"""A 1-D signal from its file to its outputs: what ``spectrum`` and ``split`` share."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from math import isclose
from pathlib import Path
from typing import Any

from csimaging._typing import Array
from csimaging.errors import InputError
from csimaging.io import outputs, report
from csimaging.io.formats.registry import files_of
from csimaging.io.source import Source, error_context
from csimaging.signals import recovering
from csimaging.signals.result import SignalFit, check_truth
from csimaging.workflow import recordings


class SignalJob:
    """A recording, and outputs that are known to be writable.

    ``extras`` name the files that go beside each signal, and ``columns`` are the options of ``read_recording``.
    """

    def __init__(
        self,
        file: str,
        *,
        truth: str | None,
        signals: Sequence[Path],
        extras: Sequence[str],
        report: Path | None,
        figure: Path | None,
        **columns: str | None,
    ) -> None:
        self._file, self._truth_file = file, truth
        self._signals, self._report, self._figure = signals, report, figure
        for path in signals:
            outputs.check_suffix(path, recordings.SUFFIXES, "-o")
        if figure is not None:
            outputs.check_suffix(figure, outputs.FIGURE_SUFFIXES, "--figure")
        # A CSV file holds the parts as columns, but the spectrum runs along another axis.
        self._extras = [
            (path.with_name(f"{path.stem}.{name}{path.suffix}"), name)
            for path in signals
            for name in extras
            if name == "spectrum" or path.suffix.lower() == ".npy"
        ]
        paths = [*signals, *(path for path, _ in self._extras), report, figure]
        outputs.check_outputs(filter(None, paths), files_of([file, truth]))
        self.recording = recordings.read_recording(Source.parse(file), **columns)
        self.truth = None if truth is None else recordings.read_recording(Source.parse(truth)).values

    def spectrum(self, **options: Any) -> SignalFit:
        """`csimaging.spectrum` of the recording."""
        return self._solve(recovering.spectrum, self.recording.values, self.recording.times, **options)

    def split(self, *, rate: float | None, **options: Any) -> SignalFit:
        """`csimaging.split` of the recording."""
        signal, rate, start = self._on_even_grid(rate)
        return self._solve(recovering.split, signal, rate=rate, start=start, **options)

    def save(self, result: SignalFit, checkpoint: Callable[[], None]) -> list[Path]:
        """Write every file, or none, and return their names. ``checkpoint`` may still stop it, by raising."""
        time = ("time", result.times)
        writers = {
            path: recordings.writer(path, time, {"signal": result.signal} | result.parts) for path in self._signals
        }
        for path, name in self._extras:
            if name == "spectrum":
                writers[path] = recordings.writer(path, ("frequency", result.frequencies), {name: result.spectrum})
            else:
                writers[path] = recordings.writer(path, time, {name: result.parts[name]})
        if self._report is not None:
            writers[self._report] = partial(report.write, report=result.report(self.truth))
        if self._figure is not None:
            writers[self._figure] = partial(result.plot(self.truth).savefig, format=self._figure.suffix[1:].lower())
        checkpoint()
        outputs.write_all(writers)
        return list(writers)

    def _solve(self, recover: Callable[..., SignalFit], *arrays: Array | None, **options: Any) -> SignalFit:
        with error_context(self._file):
            result = recover(*arrays, **options)
        if self.truth is not None:
            with error_context(self._truth_file):
                check_truth(self.truth, len(result.signal))
        return replace(result, notes=self.recording.notes + result.notes)

    def _on_even_grid(self, given: float | None) -> tuple[Array, float | None, float]:
        """The signal with a gap for each missing row, its rate, and the time at which it starts."""
        if self.recording.times is None:
            return self.recording.values, given, 0.0
        with error_context(self._file):
            signal, rate, start = recordings.evenly_spaced(self.recording.values, self.recording.times)
            if rate == 1:  # The column only counts the samples.
                return signal, given, start / (given or 1)
            if given is not None and not isclose(given, rate, rel_tol=1e-3):
                raise InputError(f"its times give a rate of {rate:g}, not {given:g}; leave out --rate")
        return signal, given or rate, start
