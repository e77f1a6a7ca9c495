"""The phase transition: how many observations each non-zero needs."""

from itertools import product
from math import inf

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtr

from csimaging.experiments.designs import bernoulli_design, gaussian_design, sparse_signal
from csimaging.experiments.studies.findings import Claim, Findings
from csimaging.experiments.studies.reporting.figures import panels
from csimaging.experiments.studies.reporting.solve_counts import convergence_note, counted_solves
from csimaging.experiments.studies.reporting.tables import Row, span, values
from csimaging.regression.estimators import gauss_dantzig

SECTION = "1, 3"
OUR_OWN = False

_DESIGNS = {"Gaussian": gaussian_design, "Bernoulli": bernoulli_design}
_SHARES = (0.02, 0.05, 0.1, 0.15)
_PER_NONZERO = (2, 3, 4, 5, 6, 7, 8, 10)
_NOISE = 0.05
# For each σ, the largest relative error that counts as success.
_TOLERANCES = {0.0: 1e-4, _NOISE: 0.1}
_RELIABLE = 0.9

_Needs = dict[tuple[float, str], list[float]]


def run(quick: bool, seed: int) -> Findings:
    """The success rate of Gauss-DS over a grid of sparsities and observations per non-zero, with n ≤ p."""
    p, trials = (200, 10) if quick else (400, 20)
    # Solves that fail to recover β are the slow ones, so the quick grid leaves out the hopeless column.
    designs, ratios = (["Gaussian"], _PER_NONZERO[1:]) if quick else (list(_DESIGNS), _PER_NONZERO)
    counts = [round(share * p) for share in _SHARES]
    rng = np.random.default_rng(seed)
    rows = []
    with counted_solves():
        for design, nonzeros, ratio, trial in product(designs, counts, ratios, range(trials)):
            if (n := ratio * nonzeros) > p:
                continue
            X, beta = _DESIGNS[design](n, p, seed=rng), sparse_signal(p, nonzeros, seed=rng)
            case = {"design": design, "p": p, "nonzeros": nonzeros, "n": n, "per_nonzero": ratio, "trial": trial}
            for sigma, tolerance in _TOLERANCES.items():
                fit = gauss_dantzig(X, X @ beta + sigma * rng.standard_normal(n), sigma=sigma)
                error = float(np.linalg.norm(fit.coef - beta) / np.linalg.norm(beta))
                score = {"relative_error": error, "success": error <= tolerance, "converged": fit.converged}
                rows.append(case | {"sigma": sigma} | score)
    needs = {
        (sigma, design): [crossing(*_success(rows, sigma, design, count), _RELIABLE) for count in counts]
        for sigma, design in product(_TOLERANCES, designs)
    }
    notes = (
        f"The need is the n per non-zero at which 90% of {trials} trials succeed, at p = {p}. It grows like "
        "log(p / non-zeros), so its median depends on the sparsities tried.",
        convergence_note(rows),
    )
    return Findings(rows, _figure(rows, designs, counts, needs), _claims(designs, needs), notes)


def crossing(places: list[int], rates: list[float], level: float) -> float:
    """Where the rate first reaches the level, by linear interpolation; infinite if it never does."""
    for index, rate in enumerate(rates):
        if rate >= level:
            around = slice(max(index - 1, 0), index + 1)
            return float(np.interp(level, rates[around], places[around]))
    return inf


def predicted_need(share: float) -> float:
    """The n per non-zero at which basis pursuit succeeds half the time, for a large Gaussian X with this share of
    non-zeros: the statistical dimension of the ℓ1 norm's descent cone."""
    t = np.linspace(0, 6, 2001)
    excess = 2 * ((1 + t**2) * ndtr(-t) - t * np.exp(-(t**2) / 2) / np.sqrt(2 * np.pi))
    return float(np.min(share * (1 + t**2) + (1 - share) * excess)) / share


def _success(rows: list[Row], sigma: float, design: str, nonzeros: int) -> tuple[list[int], list[float]]:
    where = {"sigma": sigma, "design": design, "nonzeros": nonzeros}
    places = np.unique(values(rows, "per_nonzero", **where)).tolist()
    return places, [float(values(rows, "success", per_nonzero=place, **where).mean()) for place in places]


def _claims(designs: list[str], needs: _Needs) -> list[Claim]:
    claims = []
    for sigma, aim in zip(_TOLERANCES, ("exact recovery without noise", f"10% error at σ = {_NOISE}"), strict=True):
        found = [need for design in designs for need in needs[sigma, design]]
        typical = float(np.median(found))
        expected = f"about 4 to 6 observations per non-zero (test: the median need, for {aim})"
        claims.append(Claim(expected, f"median {typical:.1f}, from {span(found)}", 4 <= typical <= 6))
    worst = np.max([needs[0.0, design] for design in designs], axis=0)
    listed = ", ".join(f"{need:.1f} at {share:.0%}" for need, share in zip(worst, _SHARES, strict=True))
    expected = "5 or 6 are enough, with no condition on p (test: 6 do at every share of non-zeros, without noise)"
    return [*claims, Claim(expected, f"the need is {listed}", bool(worst.max() <= 6))]


def _figure(rows: list[Row], designs: list[str], counts: list[int], needs: _Needs) -> Figure:
    key = "Gaussian X" + (" solid, Bernoulli X dashed" if "Bernoulli" in designs else "")
    figure, axes = panels(f"Observations per non-zero at p = {rows[0]['p']}: {key}", 3)
    titles = ("No noise: exact recovery", f"σ = {_NOISE}: error within 10%")
    for panel, sigma, title in zip(axes, _TOLERANCES, titles, strict=False):
        for (colour, count), design in product(enumerate(counts), designs):
            style, label = ("o-", f"{_SHARES[colour]:.0%} non-zero") if design == "Gaussian" else ("x--", None)
            panel.plot(*_success(rows, sigma, design, count), f"C{colour}{style}", label=label)
        panel.axvspan(4, 6, color="0.9")
        panel.set(title=title, xlabel="observations per non-zero", ylabel="success rate")
    axes[0].legend(loc="lower right")
    for (sigma, design), found in needs.items():
        style, label = ("o-", f"σ = {sigma:g}") if design == "Gaussian" else ("x--", None)
        axes[2].plot(100 * np.array(_SHARES), found, ("C4" if sigma else "C9") + style, label=label)
    shares = np.linspace(0.015, 0.16, 50)
    axes[2].plot(100 * shares, [predicted_need(share) for share in shares], "k:", label="theory for 50%, σ = 0")
    axes[2].axhspan(4, 6, color="0.9", label="the paper's 4 to 6")
    axes[2].set(title="Needed for 90% success", xlabel="non-zeros, % of p", ylabel="observations per non-zero")
    axes[2].legend()
    return figure
