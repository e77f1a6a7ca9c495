"""Reading the tidy rows of a study."""

from typing import Any

import numpy as np

from csimaging._typing import Array

Row = dict[str, Any]


def values(rows: list[Row], name: str, **where: Any) -> Array:
    """One column of the rows that have the given values."""
    return np.array([row[name] for row in rows if all(row[key] == value for key, value in where.items())])


def median(rows: list[Row], name: str, **where: Any) -> float:
    """The median of `values`."""
    return float(np.median(values(rows, name, **where)))


def span(numbers: list[float]) -> str:
    """The least and the largest, as text."""
    return f"{min(numbers):.3g} to {max(numbers):.3g}"
