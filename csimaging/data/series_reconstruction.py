"""What the reconstruction of a series returns, and how its pictures' reports add up."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from statistics import fmean, median
from typing import TYPE_CHECKING, Any

from csimaging.data.acquisition import CORRECTION
from csimaging.data.prediction import decibels
from csimaging.data.reconstruction import Reconstruction

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Report = dict[str, Any]

_COMBINED_BY: dict[str, Callable[[list[Any]], Any]] = {
    **dict.fromkeys(("method", "prior", "noise"), lambda names: ", ".join(dict.fromkeys(names))),
    **dict.fromkeys(("sigma", "lam"), median),
    **dict.fromkeys(("gap", "violation", "image_violation", "tol"), max),
    **dict.fromkeys(("iterations", "seconds"), sum),
    "converged": all,
}


@dataclass(frozen=True, eq=False, kw_only=True)
class SeriesReconstruction(Reconstruction):
    """The pictures of a series as one image. The certificate is the worst of theirs, and σ and λ are medians."""

    # The axes that count the pictures.
    axes: dict[str, int]
    # Each picture's report, with its ``index``. That of a picture with no signal has only notes.
    pictures: tuple[Report, ...] = field(repr=False)
    # The one picture that a figure shows.
    shown: Reconstruction = field(repr=False)
    # The largest magnitude in the truth of any picture with signal.
    peak: float = field(repr=False)

    @cached_property
    def _scores(self) -> dict[str, float]:
        return {} if self.truth is None else _pooled(_solved(self.pictures), self.peak)

    @cached_property
    def _linear_scores(self) -> dict[str, float]:
        return _pooled([report["linear"] for report in _solved(self.pictures)], self.peak)

    @cached_property
    def predicted_mse(self) -> float | None:
        """Like ``mse``, that of the pictures with signal."""
        return None if self.error_map is None else fmean(each["predicted_mse"] for each in _solved(self.pictures))

    def _peak(self) -> float:
        return super()._peak() if self.truth is None else self.peak

    def report(self) -> Report:
        """The report of the whole, and under ``pictures`` that of each."""
        return super().report() | {"axes": dict(self.axes), "pictures": list(self.pictures)}

    def plot(self) -> "Figure":
        """Sections through the whole. A few slices, or colour pictures, are shown by the middle one with signal."""
        from csimaging.data.section_figures import has_sections

        return super().plot() if has_sections(self.image_grid()) and not self.parts else self.shown.plot()


def combined(pictures: Sequence[Report]) -> dict[str, Any]:
    """The settings and certificate of a series, and the notes, steps and choices that all its pictures share."""
    solved, whole = _solved(pictures), dict[str, Any]()
    for name, combine in _COMBINED_BY.items():
        known = [report[name] for report in solved if report[name] is not None]
        whole[name] = combine(known) if known else None
    for name in ("notes", "steps"):
        whole[name] = tuple(item for item in solved[0][name] if all(item in report[name] for report in solved))
    own = [note for report in solved for note in report["notes"] if note.endswith(CORRECTION)]
    whole["notes"] += _by_kind(solved, "notes", set(own) - set(whole["notes"]))
    whole["joined"] = tuple(dict.fromkeys(name for report in solved for name in report["joined"]))
    whole["warnings"] = _by_kind(solved, "warnings")
    whole |= _error_reference(solved)
    whole["choices"] = {
        name: value
        for name, value in solved[0]["choices"].items()
        if all(report["choices"].get(name) == value for report in solved)
    }
    return whole


def combined_entries(pictures: Sequence[Report], names: Collection[str]) -> Report:
    """An instrument's entries for the whole series: the value that its pictures share, or the median of numbers."""
    whole = {}
    for name in names:
        values = [report[name] for report in pictures if name in report]
        if all(value == values[0] for value in values):
            whole[name] = values[0]
        elif all(isinstance(value, int | float) for value in values):
            whole[name] = median(values)
    return whole


def blended(solves: Sequence[tuple[float, Report]]) -> Report:
    """The report of a picture from those of its solves, by weight: the heaviest's, with the worst certificate."""
    reports = [report for _, report in sorted(solves, key=lambda solve: -solve[0])]
    whole = dict(reports[0])
    for name in ("gap", "violation", "image_violation", "tol", "converged", "iterations", "seconds"):
        if whole[name] is not None:
            whole[name] = _COMBINED_BY[name]([report[name] for report in reports])
    for name in ("warnings", "joined"):
        whole[name] = list(dict.fromkeys(item for report in reports for item in report[name]))
    return whole | _error_reference(reports)


def _error_reference(reports: Sequence[Report]) -> Report:
    """What any predictions are against. Some solves may have put their samples back, and others not."""
    found = {name for each in reports if each.get("error_reference") for name in each["error_reference"].split(" or ")}
    return {"error_reference": " or ".join(sorted(found))} if found else {}


def _by_kind(solved: Sequence[Report], key: str, only: Collection[str] | None = None) -> tuple[str, ...]:
    """Each kind of warning or note once, as its first picture had it. Those of a kind differ only in figures."""
    kinds: dict[str, list[tuple[str, Report]]] = {}
    for report in solved:
        for text in report[key]:
            if only is None or text in only:
                kinds.setdefault(re.sub(r"\d[\d.,e+-]*|[(), .]", "", text), []).append((text, report))
    found = []
    for (text, first), *others in kinds.values():
        place = ", ".join(f"{name} {at}" for name, at in first["index"].items())
        found.append(f"{place} and {len(others)} more: {text}" if others else f"{place}: {text}")
    return tuple(found)


def _solved(pictures: Sequence[Report]) -> list[Report]:
    return [report for report in pictures if "method" in report]


def _pooled(scores: Sequence[Report], peak: float) -> dict[str, float]:
    mse = fmean(each["mse"] for each in scores)
    return {"mse": mse, "psnr": decibels(mse, peak), "ssim": fmean(each["ssim"] for each in scores)}
