"""Error curves and phase diagrams of a sweep."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from math import ceil, isfinite, prod, sqrt
from numbers import Real
from textwrap import fill
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from csimaging.data.figures import NotebookFigure
from csimaging.errors import InputError
from csimaging.experiments.sweep_labels import label

Values = dict[str, list[Any]]
Rows = list[dict[str, Any]]

_MOST_PANELS = 36
# Past this many panels, the images share them.
_MOST_PANELS_BY_IMAGE = 12
_MOST_TICKS = 12
_MOST_CELLS_WITH_TEXT = 10
_LONGEST_NAME = 40
_TITLES = {"ratio": "measurements per pixel", "sigma": "noise σ", "mse": "MSE", "psnr": "PSNR (dB)", "ssim": "SSIM"}
_STYLES = (("-", "o"), ("--", "s"), (":", "^"), ("-.", "D"), ((0, (5, 1)), "v"), ((0, (3, 1, 1, 1, 1, 1)), "x"))


def curve_layout(axes: Values, x: str | None = None) -> tuple[str, list[str]]:
    """The setting along the curves, and those that tell the panels apart."""
    if x not in (None, "ratio", "sigma"):
        raise InputError(f"x must be ratio or sigma, not {x!r}")
    x = x or ("sigma" if len(axes["ratio"]) == 1 < len(axes["sigma"]) else "ratio")
    return x, _panel_settings(axes, (x, "operator", "method"))


def phase_layout(axes: Values, y: str | None = None) -> tuple[str, list[str]]:
    """The setting up the diagram, and those that tell the panels apart."""
    choices = ("sigma", "image", "operator", "method")
    if y not in (None, *choices):
        raise InputError(f"y must be one of {', '.join(choices)}, not {y!r}")
    y = y or next((name for name in choices if len(axes[name]) > 1), "sigma")
    return y, _panel_settings(axes, ("ratio", y))


def check_success(success: object) -> None:
    """Refuse a threshold that is no PSNR."""
    if not (isinstance(success, Real) and isfinite(success)):
        raise InputError(f"success must be a finite PSNR in dB, not {success!r}")


def curves(axes: Values, rows: Rows, score: str, x: str | None) -> Figure:
    """A curve for each operator and method. Failed cases are left out."""
    if score not in ("mse", "psnr", "ssim"):
        raise InputError(f"score must be mse, psnr or ssim, not {score!r}")
    x, apart = curve_layout(axes, x)
    along, looks = sorted(axes[x]), _looks(axes)
    groups = _grouped(rows, [*apart, "operator", "method", x], score)
    figure = NotebookFigure(dpi=120, layout="constrained")
    for key, panel in _panels(figure, axes, apart, (x, "operator", "method"), "median and range"):
        for curve, look in looks.items():
            cells = [groups.get((*key, *curve, at), [np.nan]) for at in along]
            # An exact picture has no place on either scale.
            low, middle, high = spread = np.array([[f(cell) for cell in cells] for f in (np.min, np.median, np.max)])
            spread[~np.isfinite(spread) | ((spread == 0) & (score == "mse"))] = np.nan
            panel.plot(along, middle, **look)
            panel.fill_between(along, low, high, color=look["color"], alpha=0.15, linewidth=0)
        panel.set(xlabel=_TITLES[x], ylabel=_TITLES[score])
        panel.grid(alpha=0.3)
    if score == "mse" and any(np.median(cell) > 0 for cell in groups.values()):
        figure.axes[0].set_yscale("log")
    if x == "sigma" and along[-1] >= 30 * along[0] > 0:
        figure.axes[0].set_xscale("log")
    names = [f"{_short(operator)}, {method}" for operator, method in looks]
    handles = [Line2D([], [], **look) for look in looks.values()]
    legend = figure.legend(handles, names, loc="outside lower center", ncols=2, frameon=False, fontsize="small")
    for text in legend.get_texts():
        text.set_parse_math(False)
    figure.set_figheight(figure.get_figheight() + 0.2 * ceil(len(names) / 2))
    return figure


def phase_diagram(axes: Values, rows: Rows, success: float, y: str | None) -> Figure:
    """A cell for each ratio and value of ``y``. Failed cases are left out, and a cell with no others is grey."""
    check_success(success)
    y, apart = phase_layout(axes, y)
    across, up = sorted(axes["ratio"]), sorted(axes[y]) if y == "sigma" else axes[y]
    groups = _grouped(rows, [*apart, y, "ratio"], "psnr")
    shares = {key: np.mean(np.array(cell) >= success) for key, cell in groups.items()}
    colours = colormaps["viridis"].with_extremes(bad="0.8")
    figure = NotebookFigure(dpi=120, layout="constrained")
    for key, panel in _panels(figure, axes, apart, ("ratio", y), "share"):
        cells = np.array([[shares.get((*key, value, ratio), np.nan) for ratio in across] for value in up])
        drawn = panel.imshow(cells, colours, vmin=0, vmax=1, origin="lower", aspect="auto", interpolation="nearest")
        if max(len(across), len(up)) <= _MOST_CELLS_WITH_TEXT:
            for line, column in np.argwhere(np.isfinite(cells)):
                psnr = np.median(groups[(*key, up[line], across[column])])
                ink = "black" if cells[line, column] > 0.6 else "white"
                panel.text(column, line, f"{psnr:.0f}", color=ink, ha="center", va="center", fontsize="small")
        for axis, values, most in ((panel.xaxis, across, _MOST_TICKS // 2 + 1), (panel.yaxis, up, _MOST_TICKS)):
            places = range(0, len(values), ceil(len(values) / most))
            axis.set_ticks(places, [_short(values[place], digits=3) for place in places], parse_math=False)
        panel.set(xlabel=_TITLES["ratio"], ylabel=_TITLES.get(y, y))
    numbers = "\n(numbers: median PSNR)" if figure.axes[0].texts else ""
    figure.colorbar(drawn, ax=figure.axes, aspect=30, label=f"share with PSNR ≥ {success:g} dB{numbers}")
    return figure


def _panel_settings(axes: Values, drawn: tuple[str, ...]) -> list[str]:
    apart = [name for name, values in axes.items() if len(values) > 1 and name not in (*drawn, "seed")]
    if "image" in apart and prod(len(axes[name]) for name in apart) > _MOST_PANELS_BY_IMAGE:
        apart.remove("image")
    if (count := prod(len(axes[name]) for name in apart)) > _MOST_PANELS:
        raise InputError(
            f"the figure would have {count:,} panels, one for each {' and '.join(apart)}; the most is {_MOST_PANELS}"
        )
    return apart


def _panels(
    figure: Figure, axes: Values, apart: list[str], drawn: tuple[str, ...], statistic: str
) -> Iterator[tuple[tuple[Any, ...], Axes]]:
    """Each panel with its settings. The figure's title gives those that all share."""
    keys = list(product(*(axes[name] for name in apart)))
    columns = len(axes[apart[-1]]) if len(apart) > 1 else len(keys)
    columns = columns if columns <= 4 else ceil(sqrt(len(keys)))
    lines = ceil(len(keys) / columns)
    figure.set_size_inches(3.4 * columns + 2.6, 2.8 * lines + 1.2)
    others = [name for name in axes if name not in (*apart, *drawn)]
    facts = [_setting(name, axes[name][0]) for name in others if len(axes[name]) == 1]
    if pooled := [f"{len(axes[name]):,} {name}s" for name in others if len(axes[name]) > 1]:
        facts.append(f"{statistic} over {' and '.join(pooled)}")
    figure.suptitle(fill(", ".join(facts), int(11 * figure.get_figwidth())), parse_math=False, fontsize="medium")
    first = None
    for place, key in enumerate(keys, start=1):
        panel = figure.add_subplot(lines, columns, place, sharex=first, sharey=first)
        first = first or panel
        panel.set_title(fill(", ".join(map(_setting, apart, key)), 40), parse_math=False, fontsize="medium")
        yield key, panel
        if (place - 1) % columns:
            panel.tick_params(labelleft=False, which="both")
            panel.set_ylabel("")


def _looks(axes: Values) -> dict[tuple[str, str], dict[str, Any]]:
    """Colours tell the operators apart and dashes the methods. With one operator, the methods take the colours too."""
    operators, methods = axes["operator"], axes["method"]
    palette = colormaps["tab10" if len(operators) <= 10 else "tab20"]
    return {
        (operator, method): {
            "color": palette((i if len(operators) > 1 else j) % palette.N),
            "linestyle": _STYLES[j][0],
            "marker": _STYLES[j][1],
            "markersize": 4,
        }
        for (i, operator), (j, method) in product(enumerate(operators), enumerate(methods))
    }


def _grouped(rows: Rows, settings: list[str], score: str) -> dict[tuple[Any, ...], list[float]]:
    groups = defaultdict(list)
    for row in rows:
        if row["error"] is None:
            groups[tuple(row[name] for name in settings)].append(row[score])
    return groups


def _setting(name: str, value: object) -> str:
    return _short(value) if isinstance(value, str) else f"{'σ' if name == 'sigma' else name} = {label(value)}"


def _short(value: object, digits: int = 6) -> str:
    """A value that fits a label. The end of a path tells the most."""
    text = f"{value:.{digits}g}" if isinstance(value, float) else str(value)
    text = "".join(character if character.isprintable() else " " for character in text)
    return text if len(text) <= _LONGEST_NAME else f"…{text[1 - _LONGEST_NAME :]}"
