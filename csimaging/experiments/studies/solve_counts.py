"""Keeping count of solves, in studies whose rows each sum up several."""

from csimaging.experiments.studies.tables import Row


def counts(*converged: bool | None) -> dict[str, int]:
    """A row's ``solves`` and ``unconverged``. None stands for a method that has no certificate."""
    certified = [flag for flag in converged if flag is not None]
    return {"solves": len(certified), "unconverged": len(certified) - sum(map(bool, certified))}


def count_note(rows: list[Row]) -> str:
    """How many of the solves behind the rows did not converge."""
    stopped, solves = (sum(row[column] for row in rows) for column in ("unconverged", "solves"))
    if stopped:
        return f"{stopped:,} of {solves:,} solves did not converge. They are scored like the rest."
    return f"All {solves:,} solves converged."
