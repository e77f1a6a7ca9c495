"""Keeping count of a study's solves, and of those that stop early."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from csimaging.errors import ConvergenceWarning, ModelWarning
from csimaging.experiments.studies.reporting.tables import Row


@contextmanager
def counted_solves() -> Iterator[None]:
    """Hold back the warning of each solve that stops early, for rows that record it and a note that counts them."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        # Studies run past the point of failure on purpose.
        warnings.simplefilter("ignore", ModelWarning)
        yield


def counts(*converged: bool | None) -> dict[str, int]:
    """A row's ``solves`` and ``unconverged``. None stands for a method that has no certificate."""
    certified = [flag for flag in converged if flag is not None]
    return {"solves": len(certified), "unconverged": len(certified) - sum(map(bool, certified))}


def convergence_note(rows: list[Row]) -> str:
    """`count_note` for rows of one solve each, which say whether it ``converged``."""
    return count_note([counts(row["converged"]) for row in rows])


def count_note(rows: list[Row]) -> str:
    """How many of the solves behind the rows did not converge."""
    stopped, solves = (sum(row[column] for row in rows) for column in ("unconverged", "solves"))
    if stopped:
        return f"{stopped:,} of {solves:,} solves did not converge. They are scored like the rest."
    return f"All {solves:,} solves converged."
