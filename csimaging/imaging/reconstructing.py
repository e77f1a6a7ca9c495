"""``reconstruct``: checks its input, runs a method and reports."""

import warnings
from collections.abc import Callable
from math import prod
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging._arguments import check_measurements
from csimaging._typing import Array, Progress, Shape
from csimaging.data.grid import Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.errors import ConvergenceWarning, InputError, ModelWarning
from csimaging.imaging.methods import Outcome, dictionary_signal, run_dictionary, run_picture
from csimaging.imaging.problem import Problem
from csimaging.imaging.settings import UNSET_REWEIGHT, Settings
from csimaging.operators._checks import as_shape
from csimaging.operators.adapters import as_map, as_numbers
from csimaging.operators.balanced import balance
from csimaging.operators.base import LinearMap
from csimaging.operators.products import reshaped


def reconstruct(
    A: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lam: float | str | None = None,
    method: str = "auto",
    prior: Any = None,
    domain: str | None = None,
    reweight: int | None = UNSET_REWEIGHT,
    refit: str | Callable[..., Array] | None = None,
    denoiser: Callable[[Array, float], Array] | None = None,
    restore: bool | None = None,
    error_map: bool = False,
    effort: str = "normal",
    tol: float | None = None,
    max_iter: int | None = None,
    truth: ArrayLike | None = None,
    shape: Shape | Grid | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Reconstruction:
    """min ‖Hx‖₁ s.t. |X_iᴴ(y − Ax)| ≤ λσ‖X_i‖₂ for every column of X = AΨ, and the picture built on its solution.

    Args:
        A: The instrument: any PyLops or SciPy operator, array or sparse matrix.
        y: Its measurements.
        sigma: The noise level, with σ² = E|z_j|². Estimated if None.
        lam: A number or a rule's name. If None, ``auto`` chooses, and the other methods use Monte Carlo.
        method: auto, ds, gauss-ds, lasso, gauss-lasso or linear.
        prior: H: a basis (wavelet, haar, dct, pixels) or frames joined by + (tv, tv2, tv3, haar-frame, dct-frame).
            ``tv:0`` acts along axis 0 alone. Your own H may be an operator, or an object with forward and adjoint.
        domain: complex, smooth-phase, real or nonnegative. If None, ``auto`` chooses, and the other methods follow y.
        reweight: Rounds of reweighted ℓ1. If it is not given, ``auto`` chooses, and the other methods make none.
        refit: For ``auto``: none, gauss, patches, nonnegative, nonlocal or structured; for a series also low-rank,
            fine-low-rank, subspace, sparse-change or view-sharing. ``+`` chains them and ``@`` fixes a level, as in
            ``low-rank@0.02+nonlocal``. Or your own function of (image, A, y, sigma).
        denoiser: For ``auto``: a function of (image, sigma), run as a plug-and-play refit after any that ``refit``
            names. It gets each plane as a 2-D float32 array from 0 to 1, and the noise's deviation on that scale, and
            returns the clean plane. Held-out data choose its level, unless ``refit="denoiser@0.02"`` fixes it.
        restore: For ``auto``: whether to put the measured samples back at the end.
        error_map: Whether to predict the error of each pixel, which takes up to three times as long.
        effort: normal, or quick, which cuts the search and the refits short. The solve is certified either way.
        tol: The bound on gap and violation: 1e-2 by default, or 1e-4 where λσ = 0.
        max_iter: The most iterations. A solve that runs out warns, and is not ``converged``.
        truth: An image to score against. Its values play no part in the reconstruction.
        shape: The picture's shape, with any number of axes, where A does not know it.
        seed: For every random draw.
        progress: Called with a stage's name and the share of it that is done.
    """
    started = perf_counter()
    options = method, sigma, lam, prior, domain, reweight, refit, restore, tol, max_iter, seed, progress
    settings = Settings(*options, denoiser=denoiser, error_map=error_map, effort=effort)
    A = as_map(A)
    y = check_measurements(y, A).reshape(A.dimsd)
    truth = None if truth is None else as_numbers(truth, "truth")
    grid = _grid(A, shape, truth)
    linear, outcome = _split(A, y, settings) if A.is_dictionary else _rebuild(A, y, grid, settings)

    def finished(image: Array) -> Array:
        single = y.dtype in (np.float32, np.complex64)
        return image.reshape(grid.shape).astype(("fF" if single else "dD")[np.iscomplexobj(image)])

    linear = finished(linear)
    common: dict[str, Any] = {"linear": linear, "method": method, "sampling": A.sampling_picture()}
    common |= {"truth": truth, "grid": grid}
    if outcome is None:
        return Reconstruction(image=linear, solution=linear, seconds=perf_counter() - started, **common)
    solved = outcome.solved
    converged = solved.gap <= solved.tol and solved.violation <= solved.tol
    if not converged:
        message = (
            f"{method} stopped after {solved.iterations} iterations with gap {solved.gap:.1e} "
            f"and violation {solved.violation:.1e}, where tol is {solved.tol:g}"
        )
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    for text in outcome.warnings:
        warnings.warn(text, ModelWarning, stacklevel=2)
    return Reconstruction(
        warnings=outcome.warnings,
        joined=tuple(
            name for axis, name in enumerate(grid.axes) if axis in outcome.joins and axis not in grid.space[-2:]
        ),
        image=finished(outcome.image),
        solution=finished(solved.image),
        prior=outcome.prior,
        sigma=outcome.choices["sigma"],
        lam=outcome.choices["lam"],
        gap=float(solved.gap),
        violation=float(solved.violation),
        converged=bool(converged),
        tol=solved.tol,
        iterations=solved.iterations,
        seconds=perf_counter() - started,
        steps=outcome.steps,
        choices=outcome.choices,
        dual=solved.dual,
        error_map=None if outcome.error is None else finished(outcome.error),
        error_reference=outcome.error_reference,
        parts={name: finished(part) for name, part in outcome.parts.items()},
        **common,
    )


def _rebuild(A: LinearMap, y: Array, grid: Grid, settings: Settings) -> tuple[Array, Outcome | None]:
    """The linear picture, and the method's outcome unless the method is linear."""
    A, y = reshaped(A, grid.shape), y.astype(np.result_type(y, np.float64))
    y = y.astype(complex) if A.has_real_unknowns else y
    linear = A.linear_image(y)
    is_linear = settings.method == "linear"
    if is_linear and linear is not None and settings.domain != "real":
        return linear, None
    problem = Problem(*balance(A, y), grid=grid, seed=settings.seed)
    if is_linear:
        problem = problem.real_form() if settings.domain == "real" else problem
        return problem.unscaled(problem.linear), None
    return problem.unscaled(problem.linear) if linear is None else linear, run_picture(problem, settings)


def _split(A: LinearMap, y: Array, settings: Settings) -> tuple[Array, Outcome | None]:
    """The same for a dictionary, which is its own prior."""
    if settings.prior or settings.domain or settings.reweight or settings.refit or settings.restore:
        raise InputError("spikes and sinusoids take no prior, domain, reweight, refit, denoiser or restore")
    if (coef := A.linear_image(y)) is None:
        problem = Problem(A, y)
        coef = problem.unscaled(problem.linear)
    linear = dictionary_signal(A, coef, y)
    return linear, None if settings.method == "linear" else run_dictionary(A, y, settings)


def _grid(A: LinearMap, given: Shape | Grid | None, truth: Array | None) -> Grid:
    told = given.shape if isinstance(given, Grid) else None if given is None else as_shape(given, any_axes=True)
    shape, space = A.picture_shape(), A.spatial_axes()
    if len(shape) == 1 and not A.is_dictionary:
        if flat := told or (None if truth is None else truth.shape):
            shape, space = as_shape(flat, any_axes=True), None
        elif space is None:
            raise InputError(f"the operator takes flat vectors of length {shape[0]}; give the picture's shape=")
        if prod(shape) != A.shape[1]:
            raise InputError(f"a picture of shape {shape} does not fit an operator with {A.shape[1]} columns")
    if told not in (None, shape):
        raise InputError(f"shape is {told}, but the operator takes shape {shape}")
    if truth is not None and truth.shape != shape:
        raise InputError(f"truth has shape {truth.shape}, but the picture has shape {shape}")
    if truth is not None and not np.isfinite(truth).all():
        raise InputError("truth holds NaN or infinite values")
    return given if isinstance(given, Grid) else Grid.of(shape, space)
