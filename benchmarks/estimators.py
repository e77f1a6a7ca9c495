"""The manual's figures on regression: the accuracy of the estimated σ, and the error against an oracle's.

Usage: python benchmarks/estimators.py [sigma | oracle]
"""

import sys

import numpy as np
from harness import describe_machine

import csimaging as cs
from csimaging.operators.adapters import as_map
from csimaging.tuning.column_norms import column_norms
from csimaging.tuning.noise_level import estimate_sigma

# The design, its rows and columns, the non-zeros and the trials.
SIGMA_CASES = [
    ("Gaussian", 72, 256, 0, 30),
    ("Gaussian", 72, 256, 8, 30),
    ("Gaussian", 72, 256, 14, 30),
    ("Gaussian", 360, 1280, 40, 3),
    ("Gaussian", 200, 50, 10, 20),
    ("Bernoulli", 72, 256, 8, 20),
    ("uneven norms", 72, 256, 8, 20),
    ("complex", 72, 256, 8, 10),
    ("[I F]", 512, 1024, 50, 3),
    ("partial Fourier", 1024, 4096, 80, 3),
]
# The least non-zero |β_i| ‖X_i‖, in units of σ.
STRENGTHS = (1, 2, 4, 9, 1000)


def gaussian(rng, shape, is_complex):
    draw = rng.standard_normal(shape)
    return (draw + 1j * rng.standard_normal(shape)) / np.sqrt(2) if is_complex else draw


def draw_design(rng, kind, n, p):
    if kind == "[I F]":
        return cs.SpikesAndSinusoids(n)
    if kind == "partial Fourier":
        side = round(p**0.5)
        return cs.PartialFourier(rng.permutation(p).reshape(side, side) < n)
    X = rng.choice([-1.0, 1.0], (n, p)) if kind == "Bernoulli" else gaussian(rng, (n, p), kind == "complex")
    return X / np.linalg.norm(X, axis=0) * (10 ** rng.uniform(-1, 1, p) if kind == "uneven norms" else 1)


def draw_problem(seed, kind, n, p, k, sigma):
    """X, y and β, whose k non-zeros are ±(1 + |N(0, 1)|) over their columns' norms."""
    rng = np.random.default_rng(seed)
    X = as_map(draw_design(rng, kind, n, p))
    beta = np.zeros(p)
    beta[rng.choice(p, k, replace=False)] = rng.choice([-1, 1], k) * (1 + np.abs(rng.standard_normal(k)))
    beta /= column_norms(X)
    return X, X.forward(beta.reshape(X.dims)).ravel() + sigma * gaussian(rng, n, X.dtype.kind == "c"), beta


def print_row(*cells):
    print("|", " | ".join(f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells), "|", flush=True)


def print_header(*cells):
    print_row(*cells)
    print("|---" * len(cells) + "|")


def sigma_table():
    print_header("Design", "n × p, k", *(f"{strength}σ" for strength in STRENGTHS))
    for kind, n, p, k, trials in SIGMA_CASES:
        medians = []
        for strength in STRENGTHS:
            problems = (draw_problem(seed, kind, n, p, k, 1 / strength) for seed in range(trials))
            medians.append(np.median([estimate_sigma(X, y) * strength for X, y, _ in problems]))
        print_row(kind, f"{n} × {p}, {k}", *medians)


def oracle_table():
    print_header("n × p, k", "`dantzig`", 'with `"cv"`', "`gauss_dantzig`", "σ estimated", "`threshold=0.25`", "2")
    for n, p, k, trials in [(72, 256, 4, 30), (72, 256, 8, 30), (72, 256, 14, 30), (200, 1000, 20, 5)]:
        sigma, ratios = np.sqrt(k / n) / 3, []
        for seed in range(trials):
            X, y, beta = draw_problem(seed, "Gaussian", n, p, k, sigma)
            fits = [
                cs.dantzig(X, y, sigma=sigma),
                cs.dantzig(X, y, sigma=sigma, lam="cv"),
                cs.gauss_dantzig(X, y, sigma=sigma),
                cs.gauss_dantzig(X, y),
                cs.gauss_dantzig(X, y, sigma=sigma, threshold=0.25),
                cs.gauss_dantzig(X, y, sigma=sigma, threshold=2),
            ]
            ratios.append([np.sum((fit.coef - beta) ** 2) / np.minimum(beta**2, sigma**2).sum() for fit in fits])
        print_row(f"{n} × {p}, {k}", *np.median(ratios, axis=0))


if __name__ == "__main__":
    print(describe_machine("highspy"))
    for name, table in {"sigma": sigma_table, "oracle": oracle_table}.items():
        if name in (sys.argv[1:] or [name]):
            print()
            table()
