"""Figures. They are made without pyplot, so they need no display and are freed like any other object."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from csimaging import _display, metrics
from csimaging._typing import Array

PANEL_INCHES = 3.0
_MOST_IN_A_ROW = 5


class Panel(NamedTuple):
    """A picture, with the values that are drawn as black and white."""

    title: str
    values: Array
    limits: tuple[float, float]
    is_error: bool = False


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook."""

    def _repr_png_(self) -> bytes:
        """Jupyter draws a plain Figure only once pyplot has been used."""
        return _display.png(self)


def comparison(
    image: Array,
    title: str | None,
    *,
    linear: Array,
    truth: Array | None,
    error_map: Array | None,
    sampling: Array | None,
    parts: Mapping[str, Array],
    scores: Mapping[str, str],
) -> Figure:
    """The truth, the sampling, the linear picture, the result, its errors and its parts: those that exist.

    The truth and both reconstructions share one grey scale, and are shown as they are scored. Without a
    ``title`` the image is the linear picture, and is shown once.
    """
    panels = picture_panels(image, title, linear, truth, error_map, scores)
    if sampling is not None:
        panels.insert(truth is not None, Panel("Sampling", sampling, _limits(sampling)))
    for name, part in parts.items():
        values = np.abs(part) if np.iscomplexobj(part) and np.iscomplexobj(image) else part.real
        panels.append(Panel(name.capitalize(), values, _limits(values)))
    rows = -(-len(panels) // _MOST_IN_A_ROW)
    columns = -(-len(panels) // rows)
    shape = image.shape
    aspect = float(np.clip(shape[0] / shape[1], 0.4, 1.6)) if len(shape) > 1 else 0.7
    size = (columns * PANEL_INCHES + 0.6, rows * (aspect * PANEL_INCHES + 0.7))
    figure = NotebookFigure(figsize=size, dpi=120, layout="compressed")
    for position, panel in enumerate(panels, start=1):
        _draw(figure.add_subplot(rows, columns, position), panel)
    return figure


def picture_panels(
    image: Array,
    title: str | None,
    linear: Array,
    truth: Array | None,
    error_map: Array | None,
    scores: Mapping[str, str],
) -> list[Panel]:
    """The truth, the linear picture, the result, and its real and predicted error on one scale.

    ``scores`` has what goes under the titles of "linear", "image" and "error_map".
    """

    def shown(picture: Array) -> Array:
        if truth is not None:
            return metrics._comparable(picture, truth)[0].real
        return np.abs(picture) if np.iscomplexobj(picture) else picture

    limits = _limits(shown(image if truth is None else truth))
    panels = [] if truth is None else [Panel("Truth", shown(truth), limits)]
    panels.append(Panel("Linear" + scores.get("linear", ""), shown(linear), limits))
    if title is not None:
        panels.append(Panel(title + scores.get("image", ""), shown(image), limits))
    errors = {} if truth is None else {"Absolute error": np.abs(np.subtract(*metrics._comparable(image, truth)))}
    if error_map is not None:
        errors["Predicted RMS error" + scores.get("error_map", "")] = error_map
    errors = {name: error.mean(axis=-1) if _is_colour(error) else error for name, error in errors.items()}
    if errors:
        limits = _limits(np.array([error.max() for error in errors.values()]))
        panels += [Panel(name, error, limits, is_error=True) for name, error in errors.items()]
    return panels


def _limits(values: Array) -> tuple[float, float]:
    """A range that holds zero and every value, and is never empty."""
    low, high = min(float(values.min()), 0.0), max(float(values.max()), 0.0)
    return (low, high) if high > low else (0.0, 1.0)


def _is_colour(values: Array) -> bool:
    return values.ndim == 3 and values.shape[-1] == 3


def _draw(axes: Axes, panel: Panel) -> None:
    axes.set_title(panel.title, fontsize=10, parse_math=False)
    values, (low, high) = panel.values.astype(np.float64), panel.limits
    if values.ndim == 1 or values.shape == (1, values.size):
        if panel.is_error:
            axes.update_datalim([(0, low), (0, high)])
        axes.plot(values.ravel(), linewidth=0.8)
        return
    axes.set_axis_off()
    if _is_colour(values):
        axes.imshow(np.clip((values - low) / (high - low), 0, 1))
        return
    # A stack is shown by its middle slice.
    paint(axes, panel._replace(values=values[tuple(length // 2 for length in values.shape[:-2])]))


def paint(axes: Axes, panel: Panel) -> None:
    """Show a plane in grey, or an error in colour with its scale."""
    low, high = panel.limits
    picture = axes.imshow(panel.values, cmap="magma" if panel.is_error else "gray", vmin=low, vmax=high)
    if panel.is_error:
        axes.figure.colorbar(picture, cax=axes.inset_axes((1.03, 0, 0.04, 1))).ax.tick_params(labelsize=8)
