"""The figure of a volume or a series: three planes, and a profile through space and time."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.ndimage import uniform_filter

from csimaging._typing import Array
from csimaging.data.figures import PANEL_INCHES, NotebookFigure, Panel, paint, picture_panels
from csimaging.data.grid import SPACE, Grid

# A thinner stack shows nothing from the side.
_FEWEST_SLICES = 4
_PROFILE_HEIGHT = 0.6


class _Section(NamedTuple):
    """The two axes that a row of panels shows, and its height over its width."""

    down: str
    across: str
    height: float


def has_sections(grid: Grid) -> bool:
    """Whether this is a grey volume or series. An array of (row, column, 3) is taken for a colour picture."""
    if grid.is_colour or grid.shape[2:] == (3,) or not {"row", "column"} <= grid.axes.keys():
        return False
    return grid.frame_count > 1 or grid.axes.get("slice", 1) >= _FEWEST_SLICES


def sections(
    image: Array,
    title: str | None,
    grid: Grid,
    *,
    linear: Array,
    truth: Array | None,
    error_map: Array | None,
    scores: Mapping[str, str],
) -> Figure:
    """A column for each of the truth, the linear picture, the result and its errors, and a row for each section.

    The sections of a volume meet in its middle, and those of a series where the result changes most.
    """
    panels = picture_panels(image, title, linear, truth, error_map, scores)
    place = {name: length // 2 for name, length in grid.axes.items()}
    time = _time_axis(grid)
    if time is not None:
        place = _liveliest(image, grid, time)
    rows = _planes(grid) + ([] if time is None else [_Section(time, "column", _PROFILE_HEIGHT)])
    heights = [float(np.clip(row.height, 0.25, 1.6)) for row in rows]
    size = (len(panels) * PANEL_INCHES + 1, sum(heights) * PANEL_INCHES + 0.5 * len(rows) + 0.6)
    figure = NotebookFigure(figsize=size, dpi=120, layout="constrained")
    figure.suptitle("Through " + ", ".join(f"{name} {at}" for name, at in place.items()), fontsize=10, parse_math=False)
    cells = figure.subplots(len(rows), len(panels), squeeze=False, height_ratios=heights)
    for row, line in zip(rows, cells, strict=True):
        for panel, axes in zip(panels, line, strict=True):
            _draw(axes, panel, grid, row, place)
        line[0].set_ylabel(row.down, fontsize=8, parse_math=False)
    for panel, axes in zip(panels, cells[0], strict=True):
        axes.set_title(panel.title, fontsize=10, parse_math=False)
        if time is not None:
            # Marks at the edges show the profile's row, and hide none of it.
            axes.plot([0, 1], [place["row"]] * 2, "C1_", ms=16, mew=2, transform=axes.get_yaxis_transform())
    return figure


def _time_axis(grid: Grid) -> str | None:
    """The longest axis that is not one of space."""
    others = [name for name, length in grid.axes.items() if name not in SPACE and length > 1]
    return max(others, key=grid.axes.__getitem__, default=None)


def _liveliest(image: Array, grid: Grid, time: str) -> dict[str, int]:
    """The place that varies most along this axis, and the frame in which it is farthest from its usual value."""
    along = list(grid.axes).index(time)
    values = np.abs(image) if np.iscomplexobj(image) else image
    spread = values.std(axis=along, keepdims=True)
    # The mean of the neighbours keeps one noisy pixel from winning.
    spread += uniform_filter(spread, [3 if name in ("row", "column") else 1 for name in grid.axes])
    place = dict(zip(grid.axes, map(int, np.unravel_index(spread.argmax(), spread.shape)), strict=True))
    course = values[grid.part({name: at for name, at in place.items() if name != time})]
    return place | {time: int(np.abs(course - np.median(course)).argmax())}


def _planes(grid: Grid) -> list[_Section]:
    pairs = [("row", "column")]
    if grid.axes.get("slice", 1) >= _FEWEST_SLICES:
        pairs += [("slice", "column"), ("slice", "row")]
    extent = {name: length * grid.spacing.get(name, 1.0) for name, length in grid.axes.items()}
    if not all(0 < grid.spacing.get(name, 0) < np.inf for pair in pairs for name in pair):
        extent = dict(grid.axes)
    return [_Section(down, across, extent[down] / extent[across]) for down, across in pairs]


def _draw(axes: Axes, panel: Panel, grid: Grid, section: _Section, place: Mapping[str, int]) -> None:
    shown = (section.down, section.across)
    values = panel.values[grid.part({name: at for name, at in place.items() if name not in shown})]
    if grid.positions([section.down]) > grid.positions([section.across]):
        values = values.T
    paint(axes, panel._replace(values=values))
    axes.set_aspect(section.height * values.shape[1] / values.shape[0])
    axes.set_xlabel(section.across, fontsize=8)
    axes.tick_params(labelsize=7)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(MaxNLocator(4, integer=True))
