"""Figures. They are made without pyplot, so they need no display and are freed like any other object."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csimaging import _display, metrics
from csimaging._typing import Array

if TYPE_CHECKING:
    from csimaging.data.reconstruction import Reconstruction

_PANEL_INCHES = 3.0
_MOST_IN_A_ROW = 5
_METHOD_TITLES = {"ds": "Dantzig selector", "gauss-ds": "Gauss-Dantzig", "lasso": "Lasso", "gauss-lasso": "Gauss-Lasso"}


class _Panel(NamedTuple):
    title: str
    values: Array
    limits: tuple[float, float]
    is_error: bool = False


class _NotebookFigure(Figure):
    def _repr_png_(self) -> bytes:
        """Jupyter draws a plain Figure only once pyplot has been used."""
        return _display.png(self)


def comparison(result: "Reconstruction") -> Figure:
    """The truth, the sampling, the linear picture, the result, its error and its parts: those that exist.

    The truth and both reconstructions share one grey scale, and are shown as they are scored.
    """
    panels = _panels(result)
    rows = -(-len(panels) // _MOST_IN_A_ROW)
    columns = -(-len(panels) // rows)
    shape = result.image.shape
    aspect = float(np.clip(shape[0] / shape[1], 0.4, 1.6)) if len(shape) > 1 else 0.7
    size = (columns * _PANEL_INCHES + 0.6, rows * (aspect * _PANEL_INCHES + 0.7))
    figure = _NotebookFigure(figsize=size, dpi=120, layout="compressed")
    for position, panel in enumerate(panels, start=1):
        _draw(figure.add_subplot(rows, columns, position), panel)
    return figure


def _panels(result: "Reconstruction") -> list[_Panel]:
    truth = result.truth

    def shown(picture: Array) -> Array:
        if truth is not None:
            return metrics._comparable(picture, truth)[0].real
        return np.abs(picture) if np.iscomplexobj(picture) else picture

    def scored(title: str, picture: Array) -> _Panel:
        if truth is not None:
            title += "\nMSE {mse:.3g}, {psnr:.1f} dB, SSIM {ssim:.3f}".format(**metrics.scores(picture, truth))
        return _Panel(title, shown(picture), limits)

    limits = _limits(shown(result.image if truth is None else truth))
    panels = [] if truth is None else [_Panel("Truth", shown(truth), limits)]
    if result.sampling is not None:
        panels.append(_Panel("Sampling", result.sampling, _limits(result.sampling)))
    panels.append(scored("Linear", result.linear))
    if result.method != "linear":
        title = _METHOD_TITLES.get(result.method, result.method) + (f", {result.prior}" if result.prior else "")
        panels.append(scored(title + ("" if result.converged else " (not converged)"), result.image))
    if truth is not None:
        error = np.abs(np.subtract(*metrics._comparable(result.image, truth)))
        error = error.mean(axis=-1) if _is_colour(error) else error
        panels.append(_Panel("Absolute error", error, _limits(error), is_error=True))
    for name, part in result.parts.items():
        values = np.abs(part) if np.iscomplexobj(part) and np.iscomplexobj(result.image) else part.real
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
