"""What a sweep returns."""

from collections import defaultdict
from dataclasses import dataclass
from statistics import median
from typing import TYPE_CHECKING, Any

from csimaging import _display
from csimaging.experiments.sweep_labels import label

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_LINES_SHOWN = 20
_FAILURES_SHOWN = 3
_SCORES = {"mse": ".3e", "psnr": ".2f", "ssim": ".3f", "predicted_mse": ".3e", "predicted_psnr": ".2f"}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep:
    """The results of ``sweep``. Printed, it shows the median scores over the seeds.

    Attributes:
        rows: A dictionary for each case, in the grid's order, with its settings, scores, certificate and any ``error``.
            ``pandas.DataFrame(sweep.rows)`` is the table of the CSV file.
        axes: The values of each setting, by name.
        notes: Which other versions of the package made rows, in a sweep that was resumed.

    Examples:
        >>> import csimaging as cs
        >>> sweep = cs.experiments.sweep("shepp-logan", shape=16, ratios=[0.3, 0.6], methods="linear")
        >>> len(sweep), sweep.axes["ratio"], sweep.failures
        (2, [0.3, 0.6], [])
    """

    axes: dict[str, list[Any]]
    rows: list[dict[str, Any]]
    notes: tuple[str, ...] = ()

    @property
    def failures(self) -> list[dict[str, Any]]:
        """The rows of the cases that could not be done. Their ``error`` says why."""
        return [row for row in self.rows if row["error"] is not None]

    def plot(self, score: str = "mse", *, x: str | None = None) -> "Figure":
        """Draw a curve for each operator and method through the seeds' median, in a band from least to most.

        Args:
            score: ``"mse"``, ``"psnr"`` or ``"ssim"``.
            x: The setting along the curves, ``"ratio"`` or ``"sigma"``. By default it is the ratio, unless only sigma
                varies.

        Returns:
            A Matplotlib figure. The other settings that vary get a panel each, up to 36.

        Examples:
            >>> import csimaging as cs
            >>> sweep = cs.experiments.sweep("shepp-logan", shape=16, ratios=[0.3, 0.6], methods="linear")
            >>> figure = sweep.plot("psnr")
        """
        from csimaging.experiments.sweep_plots import curves

        return curves(self.axes, self.rows, score, x)

    def phase_diagram(self, success: float = 40.0, *, y: str | None = None) -> "Figure":
        """Draw the share of cases that succeed, by sampling ratio and one other setting.

        Args:
            success: The PSNR that counts as a success, in dB.
            y: The setting up the diagram: ``"sigma"``, ``"image"``, ``"operator"`` or ``"method"``. By default it is
                the first of those that varies.

        Returns:
            A Matplotlib figure. The other settings that vary get a panel each, up to 36.

        Examples:
            >>> import csimaging as cs
            >>> sweep = cs.experiments.sweep("shepp-logan", shape=16, ratios=[0.3, 0.6], methods="linear")
            >>> figure = sweep.phase_diagram(success=20)
        """
        from csimaging.experiments.sweep_plots import phase_diagram

        return phase_diagram(self.axes, self.rows, success, y)

    def __len__(self) -> int:
        return len(self.rows)

    def __repr__(self) -> str:
        return "\n".join(as_text(self, _LINES_SHOWN))

    def _repr_html_(self) -> str:
        (header, *body), notes = _overview(self, _LINES_SHOWN)
        rows = [dict(zip(header, cells, strict=True)) for cells in body]
        return _display.card("Sweep", [_display.table(rows, _LINES_SHOWN)], notes)


def as_text(sweep: Sweep, most: int) -> list[str]:
    """Up to ``most`` lines of scores in aligned columns, and how the sweep went."""
    table, notes = _overview(sweep, most)
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    lines = ["  ".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
    return ["".join(character if character.isprintable() else " " for character in line) for line in lines + notes]


def _overview(sweep: Sweep, most: int) -> tuple[list[list[str]], list[str]]:
    """A table of the median scores over the seeds, and the notes that go under it."""
    settings = [name for name in sweep.axes if name != "seed"]
    groups = defaultdict(list)
    for row in sweep.rows:
        groups[tuple(row[name] for name in settings)].append(row)
    forms = {name: form for name, form in _SCORES.items() if name in sweep.rows[0]}
    table = [[*settings, *forms]]
    for values, rows in list(groups.items())[:most]:
        known = {name: [row[name] for row in rows if row[name] is not None] for name in forms}
        scores = [format(median(known[name]), form) if known[name] else "-" for name, form in forms.items()]
        table.append([*map(label, values), *scores])
    notes = [f"... and {len(groups) - most:,} more"] if len(groups) > most else []
    failures, stopped, seeds = sweep.failures, sum(row["converged"] is False for row in sweep.rows), sweep.axes["seed"]
    notes.append(
        f"{len(sweep):,} case{'s' * (len(sweep) > 1)}, {len(failures):,} failed, {stopped:,} not converged"
        + (f"; scores are medians over {len(seeds):,} seeds" if len(seeds) > 1 else "")
    )
    if doubted := sum(row.get("prediction_trusted") is False for row in sweep.rows):
        notes.append(f"the prediction cannot be trusted in {doubted:,} case{'s' * (doubted > 1)}")
    for row in failures[:_FAILURES_SHOWN]:
        notes.append(f"failed: {', '.join(f'{name} {label(row[name])}' for name in sweep.axes)}: {row['error']}")
    return table, [*notes, *sweep.notes]
