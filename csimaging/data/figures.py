"""Figures. They are made without pyplot, so they need no display and are freed like any other object."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csimaging import _display, metrics
from csimaging._typing import Array

_PANEL_INCHES = 3.0
_MOST_IN_A_ROW = 5


class _Panel(NamedTuple):
    title: str
    values: Array
    limits: tuple[float, float]
    is_error: bool = False


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter draws a plain Figure only once pyplot has been used."""
        return _display.png(self)


def comparison(
    image: Array,
    title: str | None,
    *,
    linear: Array,
    truth: Array | None,
    sampling: Array | None,
    parts: Mapping[str, Array],
) -> Figure:
    """The truth, the sampling, the linear picture, the result, its error and its parts: those that exist.

    The truth and both reconstructions share one grey scale, and are shown as they are scored. Without a
    ``title`` the image is the linear picture, and is shown once.
    """
    panels = _panels(image, title, linear, truth, sampling, parts)
    rows = -(-len(panels) // _MOST_IN_A_ROW)
    columns = -(-len(panels) // rows)
    shape = image.shape
    aspect = float(np.clip(shape[0] / shape[1], 0.4, 1.6)) if len(shape) > 1 else 0.7
    size = (columns * _PANEL_INCHES + 0.6, rows * (aspect * _PANEL_INCHES + 0.7))
    figure = _NotebookFigure(figsize=size, dpi=120, layout="compressed")
    for position, panel in enumerate(panels, start=1):
        _draw(figure.add_subplot(rows, columns, position), panel)
    return figure


def _panels(
    image: Array,
    title: str | None,
    linear: Array,
    truth: Array | None,
    sampling: Array | None,
    parts: Mapping[str, Array],
) -> list[_Panel]:
    def shown(picture: Array) -> Array:
        if truth is not None:
            return metrics._comparable(picture, truth)[0].real
        return np.abs(picture) if np.iscomplexobj(picture) else picture

    def scored(title: str, picture: Array) -> _Panel:
        if truth is not None:
            title += "\nMSE {mse:.3g}, {psnr:.1f} dB, SSIM {ssim:.3f}".format(**metrics.scores(picture, truth))
        return _Panel(title, shown(picture), limits)

    limits = _limits(shown(image if truth is None else truth))
    panels = [] if truth is None else [_Panel("Truth", shown(truth), limits)]
    if sampling is not None:
        panels.append(_Panel("Sampling", sampling, _limits(sampling)))
    panels.append(scored("Linear", linear))
    if title is not None:
        panels.append(scored(title, image))
    if truth is not None:
        error = np.abs(np.subtract(*metrics._comparable(image, truth)))
        error = error.mean(axis=-1) if _is_colour(error) else error
        panels.append(_Panel("Absolute error", error, _limits(error), is_error=True))
    for name, part in parts.items():
        values = np.abs(part) if np.iscomplexobj(part) and np.iscomplexobj(image) else part.real
        panels.append(_Panel(name.capitalize(), values, _limits(values)))
    return panels


def _limits(values: Array) -> tuple[float, float]:
    """A range that holds zero and every value, and is never empty."""
    low, high = min(float(values.min()), 0.0), max(float(values.max()), 0.0)
    return (low, high) if high > low else (0.0, 1.0)


def _is_colour(values: Array) -> bool:
    return values.ndim == 3 and values.shape[-1] == 3


def _draw(axes: Axes, panel: _Panel) -> None:
    axes.set_title(panel.title, fontsize=10, parse_math=False)
    values, (low, high) = panel.values.astype(np.float64), panel.limits
    if values.ndim == 1 or values.shape == (1, values.size):
        axes.plot(values.ravel(), linewidth=0.8)
        return
    axes.set_axis_off()
    if _is_colour(values):
        axes.imshow(np.clip((values - low) / (high - low), 0, 1))
        return
    # A stack is shown by its middle slice.
    values = values[tuple(length // 2 for length in values.shape[:-2])]
    picture = axes.imshow(values, cmap="magma" if panel.is_error else "gray", vmin=low, vmax=high)
    if panel.is_error:
        axes.figure.colorbar(picture, cax=axes.inset_axes((1.03, 0, 0.04, 1))).ax.tick_params(labelsize=8)
