"""The figure of a recovered 1-D signal."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csimaging._typing import Array
from csimaging.data.figures import NotebookFigure
from csimaging.regression.fitting import Fit

_CLOSE_UP_POINTS = 160


class Recovered(NamedTuple):
    """What the figure shows of a ``SignalFit``, under the same names."""

    times: Array
    signal: Array
    parts: dict[str, Array]
    tones: Array
    samples: Array
    sample_times: Array
    rate: float | None
    method: str
    fit: Fit


def overview(result: Recovered, truth: Array | None, scores: dict[str, float]) -> Figure:
    """The signal over its samples, a close-up if it is long, its parts and its tones."""
    length = len(result.signal)
    has_close_up = length > 2 * _CLOSE_UP_POINTS
    rows = 2 + has_close_up + len(result.parts)
    figure = NotebookFigure(figsize=(10, 2.1 * rows), dpi=120, layout="constrained")
    panels = iter(figure.subplots(rows, squeeze=False)[:, 0])
    title = f"{length:,} points from {len(result.samples):,} samples, {result.method}"
    title += ", real part" * np.iscomplexobj(result.signal) + " (not converged)" * (not result.fit.converged)
    if truth is not None:
        title += ": MSE {mse:.3g}, SNR {snr:.1f} dB".format(**scores)
    whole = _draw_signal(_over_time(next(panels), title, result), result, truth, slice(None))
    figure.legend(*whole.get_legend_handles_labels(), loc="outside upper right", ncols=3, frameon=False)
    if has_close_up:
        middle = slice((length - _CLOSE_UP_POINTS) // 2, (length + _CLOSE_UP_POINTS) // 2)
        _draw_signal(_over_time(next(panels), "Close-up", result), result, truth, middle)
    for name, part in result.parts.items():
        _over_time(next(panels), name.capitalize(), result).plot(result.times, part.real, linewidth=0.7)
    _draw_tones(next(panels), result)
    return figure


def _over_time(axes: Axes, title: str, result: Recovered) -> Axes:
    axes.set_title(title, fontsize=10)
    axes.set_xlabel("time (s)" if result.rate else "time (steps)")
    axes.margins(x=0.005)
    return axes


def _draw_signal(axes: Axes, result: Recovered, truth: Array | None, window: slice) -> Axes:
    times = result.times[window]
    if truth is not None:
        axes.plot(times, truth[window].real, color="0.75", linewidth=2, label="truth")
    axes.plot(times, result.signal[window].real, linewidth=0.7, label="recovered")
    shown = (result.sample_times >= times[0]) & (result.sample_times <= times[-1])
    size = 4 if shown.sum() < 500 else 1.5
    axes.plot(result.sample_times[shown], result.samples[shown].real, ".", color="C1", ms=size, label="samples")
    return axes


def _draw_tones(axes: Axes, result: Recovered) -> None:
    tones, nyquist = result.tones, (result.rate or 1) / 2
    axes.vlines(tones["frequency"], 0, tones["amplitude"], linewidth=1)
    axes.plot(tones["frequency"], tones["amplitude"], ".")
    axes.set_title("Tones", fontsize=10)
    axes.set_xlabel("frequency (Hz)" if result.rate else "frequency (cycles per step)")
    axes.set_ylabel("amplitude")
    axes.set_xlim(-nyquist * (1.01 if np.iscomplexobj(result.signal) else 0.01), 1.01 * nyquist)
    axes.set_ylim(bottom=0)
