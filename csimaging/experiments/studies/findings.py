"""What a study returns."""

from dataclasses import dataclass
from typing import Any

from matplotlib.figure import Figure


@dataclass(frozen=True)
class Claim:
    """What the paper says, or what we expect in a study of our own, beside what was measured."""

    expected: str
    measured: str
    agrees: bool


@dataclass(frozen=True, eq=False)
class Findings:
    """Tidy rows of plain values, their figure, and the claims judged on them. ``notes`` say what was left out."""

    rows: list[dict[str, Any]]
    figure: Figure
    claims: list[Claim]
    notes: tuple[str, ...] = ()
