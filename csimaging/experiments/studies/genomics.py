"""Finding the few of 100,000 correlated markers that shape a trait."""

from math import sqrt
from statistics import NormalDist

import numpy as np
from matplotlib.axes import Axes

from csimaging._typing import Array
from csimaging.experiments.designs import sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import convergence_note, counted_solves
from csimaging.experiments.studies.reporting.tables import Row, values
from csimaging.regression.estimators import gauss_dantzig

SECTION = "2.2"
OUR_OWN = True

_MARKERS, _CAUSES = 100_000, 10
_PEOPLE = (200, 400, 800)
_CORRELATION, _HERITABILITY = 0.9, 0.8
# A marker this close to a cause counts as finding it.
_NEAR = 5
# The z score that a test of each marker alone must pass, for a 5% chance of any false alarm.
_BONFERRONI = NormalDist().inv_cdf(1 - 0.025 / _MARKERS)
_BLOCK = 2000


def run(quick: bool, seed: int) -> Findings:
    """Gauss-DS on simulated genotypes, beside a test of each marker alone."""
    traits = 2 if quick else 15
    rng = np.random.default_rng(seed)
    figure, axes = panels(f"{_CAUSES} causes among {_MARKERS:,} markers, neighbours correlated by {_CORRELATION}", 3)
    rows = []
    for n in _PEOPLE:
        X = genotypes(n, _MARKERS, _CORRELATION, rng)
        for trait in range(traits):
            beta = sparse_signal(_MARKERS, _CAUSES, seed=rng)
            causes = np.flatnonzero(beta)
            genetic = X[:, causes] @ beta[causes]
            sigma = float(genetic.std()) * sqrt(1 / _HERITABILITY - 1)
            y = genetic + sigma * rng.standard_normal(n)
            with counted_solves():
                fit = gauss_dantzig(X, y, sigma=sigma)
            scores = np.abs(y.astype(X.dtype) @ X) / y.std()
            for method, selected, converged in (
                ("Gauss-DS", fit.support, fit.converged),
                ("single-marker test", np.flatnonzero(scores > _BONFERRONI), None),
            ):
                case = {"n": n, "p": _MARKERS, "trait": trait, "method": method}
                rows.append(case | tally(selected, causes, _NEAR) | {"converged": converged})
        # Two matrices are never held at once.
        del X
    _draw_trait(axes[0], axes[1], scores, causes, fit.support)
    _draw_recovery(axes[2], rows)
    notes = (
        f"Simulated genotypes; {traits} traits for each number of people, {_HERITABILITY:.0%} heritable, with σ known.",
        convergence_note(rows),
    )
    return Findings(rows, figure, _claims(rows), notes)


def genotypes(n: int, p: int, correlation: float, rng: np.random.Generator) -> Array:
    """Centred unit columns of allele counts, in single precision. Markers k apart have the correlation to the power k.

    Each person has two chromosomes, and along each the allele is a two-state Markov chain.
    """
    markers = np.empty((p, n), np.float32)
    alleles = rng.random((1, 2, n)) < 0.5
    for first in range(0, p, _BLOCK):
        block = markers[first : first + _BLOCK]
        switches = rng.random((len(block), 2, n), np.float32) < (1 - correlation) / 2
        alleles = alleles[-1] ^ np.logical_xor.accumulate(switches)
        np.add(alleles[:, 0], alleles[:, 1], out=block, dtype=np.float32)
        block -= block.mean(axis=1, keepdims=True)
        block /= np.linalg.norm(block, axis=1, keepdims=True)
    return markers.T


def tally(selected: Array, causes: Array, near: int) -> dict[str, int]:
    """How many causes were selected, how many have a selected marker near them, and how many markers are near none."""
    distances = np.abs(selected[:, None] - causes)
    return {
        "causes": len(causes),
        "selected": len(selected),
        "exact": int((distances == 0).sum()),
        "located": int((distances <= near).any(axis=0).sum()),
        "stray": int((distances > near).all(axis=1).sum()),
    }


def _share(rows: list[Row], part: str, whole: str, method: str = "Gauss-DS", n: int = _PEOPLE[-1]) -> float:
    return float(values(rows, part, method=method, n=n).sum() / max(values(rows, whole, method=method, n=n).sum(), 1))


def _claims(rows: list[Row]) -> list[Claim]:
    located, exact = _share(rows, "located", "causes"), _share(rows, "exact", "causes")
    stray = _share(rows, "stray", "selected")
    return [
        Claim(
            f"with {_PEOPLE[-1]} people, Gauss-DS locates 90% of the causes to within {_NEAR} markers",
            f"{located:.0%}; single-marker tests locate {_share(rows, 'located', 'causes', 'single-marker test'):.0%}",
            located >= 0.9,
        ),
        Claim("it picks the very marker for most causes, despite their neighbours", f"{exact:.0%}", exact > 0.5),
        Claim(f"at most 10% of its picks are more than {_NEAR} markers from any cause", f"{stray:.0%}", stray <= 0.1),
    ]


def _draw_trait(whole: Axes, detail: Axes, scores: Array, causes: Array, selected: Array) -> None:
    strongest = int(causes[scores[causes].argmax()])
    for panel, style in ((whole, "-"), (detail, ".-")):
        panel.plot(scores, style, color="0.65", linewidth=0.6)
        panel.axhline(_BONFERRONI, color="k", linestyle=":", label="single-marker threshold")
        panel.plot(causes, scores[causes], "C3o", markersize=10, fillstyle="none", label="cause")
        panel.plot(selected, scores[selected], "C0x", label="picked by Gauss-DS")
        panel.set(xlabel="marker", ylabel="|z| of the marker alone", ylim=(0, 1.35 * scores.max()))
    whole.set_title(f"One trait in {_PEOPLE[-1]} people")
    whole.legend(fontsize="small", loc="upper right")
    detail.set(title="Around its strongest cause", xlim=(strongest - 30, strongest + 30))


def _draw_recovery(panel: Axes, rows: list[Row]) -> None:
    for part, whole, method, style, label in (
        ("located", "causes", "Gauss-DS", "C0o-", f"causes located within {_NEAR}"),
        ("exact", "causes", "Gauss-DS", "C0s--", "causes picked exactly"),
        ("stray", "selected", "Gauss-DS", "C3x-", "picks near no cause"),
        ("located", "causes", "single-marker test", "k.:", "located by single-marker tests"),
    ):
        panel.plot(_PEOPLE, [_share(rows, part, whole, method, n) for n in _PEOPLE], style, label=label)
    panel.set(title="Recovery by Gauss-DS", xlabel="people", ylabel="share", xticks=_PEOPLE, ylim=(-0.03, 1.35))
    panel.set_yticks(np.linspace(0, 1, 6))
    panel.legend(fontsize="small", loc="upper left")
