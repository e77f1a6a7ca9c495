"""Reading the tidy rows of a study, and keeping count of its solves."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.errors import ConvergenceWarning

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


@contextmanager
def counted_solves() -> Iterator[None]:
    """Hold back the warning of each solve that stops early, for rows that record it and a `convergence_note`."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def convergence_note(rows: list[Row]) -> str:
    """How many of the rows that come from a solver did not converge."""
    solves = [row["converged"] for row in rows if row["converged"] is not None]
    if all(solves):
        return f"All {len(solves):,} solves converged."
    return f"{solves.count(False):,} of {len(solves):,} solves did not converge. They are scored like the rest."
