"""``reconstruct``: checks its input, runs a method and reports."""

import warnings
from collections.abc import Callable
from dataclasses import replace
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
from csimaging.imaging.auto.noise import NoiseModel, are_counts, noise_model
from csimaging.imaging.methods import Outcome, dictionary_signal, run_dictionary, run_picture
from csimaging.imaging.problem import Problem
from csimaging.imaging.recipe import UNSET_REWEIGHT, Recipe
from csimaging.operators._checks import as_shape
from csimaging.operators.adapters import as_map, as_numbers
from csimaging.operators.balanced import balance
from csimaging.operators.base import LinearMap
from csimaging.operators.margins import inside
from csimaging.operators.products import reshaped


def reconstruct(
    A: Any,
    y: ArrayLike,
    *,
    sigma: ArrayLike | None = None,
    noise: str | None = None,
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
    """Reconstruct a picture, a volume or a series x from measurements y = Ax + noise.

    It solves the Dantzig selector, ``min ‖Hx‖₁`` subject to ``|X_iᴴ(y − Ax)| ≤ λσ‖X_i‖₂`` for every column of X = AΨ,
    where H is the prior and Ψ an orthonormal basis. The default method chooses the settings from the data, and then
    refines the solution by a refit.

    Args:
        A: The forward operator: one of this package's, any PyLops or SciPy operator, or a dense or sparse matrix of
            shape (measurements, pixels).
        y: The measurements, real or complex, flat or in the operator's output shape.
        sigma: The noise level of one measurement, in the units of y, with σ² = E|z|²; or an array like y, with a level
            above 0 for each. By default it is estimated. With 0, the data are fitted exactly.
        noise: ``"gaussian"``, or ``"poisson"`` for photon counts, which are weighted by the count that is predicted. By
            default ``auto`` lets the data decide, and the other methods take Gaussian noise.
        lam: λ, the width of the constraint in noise levels: a number, ``"monte-carlo"``, ``"universal"`` or ``"cv"``
            (cross-validation). By default ``auto`` chooses, and the other methods use Monte Carlo.
        method: ``"auto"``; ``"ds"`` or ``"lasso"`` for the Dantzig selector or the Lasso alone; ``"gauss-ds"`` or
            ``"gauss-lasso"`` for those and then least squares on their support; or ``"linear"`` for zero filling or
            least squares.
        prior: What makes the picture sparse. Name a basis (``wavelet``, ``haar``, ``dct``, ``pixels``), or frames
            joined by ``+`` (``tv``, ``tv2``, ``tv3``, ``haar-frame``, ``dct-frame``). Each may name its axes and
            weight, as in ``"tv:0"`` or ``"tv:frame@4+tv"``. Your own H may be an operator, or an object with
            ``forward`` and ``adjoint``. By default ``auto`` chooses, and the other methods use ``wavelet``. The Gauss
            and Lasso methods need a basis.
        domain: The values that x may take: ``"complex"``, ``"smooth-phase"`` (``auto`` only), ``"real"`` or
            ``"nonnegative"`` (``auto`` and ``ds``). By default ``auto`` chooses, and the other methods follow y.
        reweight: Rounds of reweighted ℓ1, from 0 to 20, for ``auto`` and ``ds``. If it is not given, ``auto`` chooses.
        refit: What ``auto`` does after its solve, which by default it chooses: ``none``, ``gauss``, ``nonnegative``,
            ``dct-frame``, ``haar-frame``, ``tv``, ``tv2``, ``wavelet``, ``pixels``, ``points``, ``patches``,
            ``nonlocal``, ``structured`` or ``dantzig``; for a series also ``low-rank``, ``fine-low-rank``,
            ``subspace``, ``sparse-change``, ``faint-change`` or ``view-sharing``. ``+`` chains them, ``@`` fixes a
            level and ``%`` takes a mean, as in ``"tv@0.01+40%none,60%patches"``. Or give your own function of
            ``(image, A, y, sigma)``.
        denoiser: For ``auto``: any function of ``(image, sigma)``, run as a plug-and-play refit after any that
            ``refit`` names. It gets each plane as a 2-D float32 array from 0 to 1, and the noise's standard deviation
            on that scale, and returns the clean plane. Held-out data choose its level, unless ``refit="denoiser@0.02"``
            fixes it.
        restore: Whether ``auto`` puts the measured samples back at the end (data consistency). By default it chooses.
        error_map: Whether to predict the error of each pixel, which takes up to three times as long. The linear method
            has no prediction.
        effort: ``"normal"``, or ``"quick"``, which cuts the search and the refits short. The solve is certified either
            way.
        tol: The bound on the relative duality gap and constraint violation: 1e-2 by default. Where λσ = 0 it is 1e-4,
            or 1e-3 for ``auto``. Under ``Radon`` or a large ``Blur``, ``auto`` otherwise takes 0.1.
        max_iter: The most iterations: 20,000 by default, or 3,000 once an ill-conditioned solve is preconditioned.
        truth: An image of the picture's shape to score against. Its values play no part in the reconstruction.
        shape: The picture's shape, with any number of axes. An operator that takes flat vectors needs it, or a
            ``truth`` to take it from.
        seed: Seeds every random draw.
        progress: Called with the name of the running stage and the share of it that is done, from 0 to 1.

    Returns:
        The picture, with its settings, its certificate and any scores.

    Raises:
        InputError: An argument is bad, or does not go with the method.

    Warns:
        ConvergenceWarning: The solve stopped short of ``tol``.
        ModelWarning: The operator may not describe the data.

    Examples:
        >>> import csimaging as cs
        >>> image = cs.phantoms.shepp_logan(32)
        >>> A = cs.PartialFourier(cs.masks.variable_density(image.shape, ratio=0.5))
        >>> result = cs.reconstruct(A, cs.measure(A, image, sigma=0.01), truth=image)
        >>> result.image.shape, result.converged
        ((32, 32), True)
        >>> result.psnr > cs.metrics.psnr(result.linear, image) + 10
        True
    """
    started = perf_counter()
    choices = noise, domain, prior, sigma, lam, reweight, refit, restore, effort, denoiser
    recipe = Recipe(method, *choices, tol=tol, max_iter=max_iter, seed=seed, progress=progress, error_map=error_map)
    A = as_map(A)
    y = check_measurements(y, A).reshape(A.dimsd)
    truth = None if truth is None else as_numbers(truth, "truth")
    grid = _grid(A, shape, truth)
    single = y.dtype in (np.float32, np.complex64)
    if not A.is_dictionary:
        A, y = reshaped(A, grid.shape), y.astype(complex if A.has_real_unknowns else np.result_type(y, np.float64))
    solved_grid, sampling = grid, A.sampling_picture()
    if recipe.takes_any_shape and (wide := A.with_margin()) is not None:
        A, solved_grid = wide, Grid(dict(zip(grid.axes, wide.dims, strict=True)), grid.spacing)
    model = noise_model(A, y, solved_grid, recipe)
    if method == "auto" and not A.is_dictionary and are_counts(y):
        recipe = replace(recipe, noise=model.kind)
    if A.is_dictionary:
        linear, outcome = _split(A, y, recipe, model)
    else:
        linear, outcome = _rebuild(A, y, solved_grid, recipe, model, has_margin=solved_grid is not grid)

    def finished(image: Array) -> Array:
        picture = image.reshape(solved_grid.shape)[inside(solved_grid.shape, grid.shape)]
        return picture.astype(("fF" if single else "dD")[np.iscomplexobj(image)])

    linear = finished(linear)
    common: dict[str, Any] = {"linear": linear, "method": method, "sampling": sampling}
    common |= {"truth": truth, "grid": grid}
    if outcome is None:
        return Reconstruction(image=linear, solution=linear, seconds=perf_counter() - started, **common)
    solved = outcome.solved
    converged = solved.error <= outcome.tol
    if not converged:
        message = (
            f"{method} stopped after {solved.iterations} iterations with gap {solved.gap:.1e} "
            f"and violation {solved.violation:.1e}, where tol is {outcome.tol:g}"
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
        solution=finished(solved.x),
        prior=outcome.prior,
        noise=model.kind,
        sigma=outcome.sigma,
        image_violation=outcome.image_violation,
        notes=outcome.notes,
        lam=outcome.choices["lam"],
        gap=float(solved.gap),
        violation=float(solved.violation),
        converged=bool(converged),
        tol=outcome.tol,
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


def _rebuild(
    A: LinearMap, y: Array, grid: Grid, recipe: Recipe, noise: NoiseModel, *, has_margin: bool
) -> tuple[Array, Outcome | None]:
    """The linear picture, and the method's outcome unless the method is linear."""
    linear, is_linear = A.linear_image(y), recipe.method == "linear"
    if is_linear and linear is not None and recipe.domain != "real":
        return linear, None
    problem = Problem(*balance(*noise.whitened(A, y)), grid=grid, seed=recipe.seed)
    problem.has_margin = has_margin
    if is_linear:
        problem = problem.real_form() if recipe.domain == "real" else problem
        return problem.unscaled(problem.linear), None
    return problem.unscaled(problem.linear) if linear is None else linear, run_picture(problem, recipe, noise)


def _split(A: LinearMap, y: Array, recipe: Recipe, noise: NoiseModel) -> tuple[Array, Outcome | None]:
    """The same for a dictionary, which is its own prior."""
    if recipe.prior or recipe.domain or recipe.reweight or recipe.refit or recipe.restore:
        raise InputError("spikes and sinusoids take no prior, domain, reweight, refit, denoiser or restore")
    if (coef := A.linear_image(y)) is None:
        problem = Problem(A, y)
        coef = problem.unscaled(problem.linear)
    linear = dictionary_signal(A, coef, y)
    return linear, None if recipe.method == "linear" else run_dictionary(A, y, recipe, noise)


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
