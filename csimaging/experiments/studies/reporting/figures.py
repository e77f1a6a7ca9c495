"""The layout that the studies' figures share."""

from math import ceil

from matplotlib.axes import Axes
from matplotlib.figure import Figure


def panels(title: str, count: int, columns: int = 3) -> tuple[Figure, list[Axes]]:
    """A titled figure with ``count`` panels, in rows of at most ``columns``."""
    columns = min(count, columns)
    rows = ceil(count / columns)
    figure = Figure(figsize=(max(4.8 * columns, 7), 4 * rows + 0.5), dpi=120, layout="constrained")
    figure.suptitle(title, fontweight="bold", parse_math=False)
    return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
