"""``reconstruct``: checks its input, runs a method and reports."""

import warnings
from math import prod
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csimaging._arguments import check_measurements
from csimaging._typing import Array, Progress, Shape
from csimaging.data.reconstruction import Reconstruction
from csimaging.errors import ConvergenceWarning, InputError
from csimaging.imaging.methods import Outcome, dictionary_parts, run_dictionary, run_picture
from csimaging.imaging.problem import Problem
from csimaging.imaging.settings import Settings
from csimaging.operators._checks import as_shape
from csimaging.operators.adapters import Reshaped, as_map, as_numbers
from csimaging.operators.balanced import balance
from csimaging.operators.base import LinearMap


def reconstruct(
    A: Any,
    y: ArrayLike,
    *,
    sigma: float | None = None,
    lam: float | str | None = None,
    method: str = "auto",
    prior: str | None = None,
    domain: str | None = None,
    reweight: int = 0,
    refit: str | None = None,
    restore: bool | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    truth: ArrayLike | None = None,
    shape: Shape | None = None,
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
        domain: complex, smooth-phase, real or nonnegative. If None, ``auto`` chooses, and the other methods follow y.
        reweight: Rounds of reweighted ℓ1.
        refit: For ``auto``: none, gauss or patches.
        restore: For ``auto``: whether to put the measured samples back at the end.
        tol: The bound on gap and violation: 1e-2 by default, or 1e-4 where λσ = 0.
        max_iter: The most iterations. A solve that runs out warns, and is not ``converged``.
        truth: An image to score against. Its values play no part in the reconstruction.
        shape: The picture's shape, where A does not know it.
        seed: For every random draw.
        progress: Called with a stage's name and the share of it that is done.
    """
    started = perf_counter()
    settings = Settings(method, sigma, lam, prior, domain, reweight, refit, restore, tol, max_iter, seed, progress)
    A = as_map(A)
    y = check_measurements(y, A).reshape(A.dimsd)
    truth = None if truth is None else as_numbers(truth, "truth")
    shape = _picture_shape(A, shape, truth)
    linear, outcome = _split(A, y, settings) if hasattr(A, "parts") else _rebuild(A, y, shape, settings)

    def finished(image: Array) -> Array:
        single = y.dtype in (np.float32, np.complex64)
        return image.reshape(shape).astype(("fF" if single else "dD")[np.iscomplexobj(image)])

    linear = finished(linear)
    common: dict[str, Any] = {"linear": linear, "method": method, "sampling": A.sampling_picture(), "truth": truth}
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
    return Reconstruction(
        image=finished(outcome.image),
        solution=finished(solved.image),
        prior=outcome.choices.get("prior"),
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
        parts={name: finished(part) for name, part in outcome.parts.items()},
        **common,
    )


def _rebuild(A: LinearMap, y: Array, shape: Shape, settings: Settings) -> tuple[Array, Outcome | None]:
    """The linear picture, and the method's outcome unless the method is linear."""
    dims = (1, *shape)[-2:]
    A, y = A if A.dims == dims else Reshaped(A, dims), y.astype(np.result_type(y, np.float64))
    linear = A.linear_image(y)
    is_linear = settings.method == "linear"
    if is_linear and linear is not None and settings.domain != "real":
        return linear, None
    problem = Problem(*balance(A, y), seed=settings.seed)
    if is_linear:
        problem = problem.real_form() if settings.domain == "real" else problem
        return problem.unscaled(problem.linear), None
    return problem.unscaled(problem.linear) if linear is None else linear, run_picture(problem, settings)


def _split(A: Any, y: Array, settings: Settings) -> tuple[Array, Outcome | None]:
    """The same for a dictionary, which is its own prior."""
    if settings.prior or settings.domain or settings.reweight or settings.refit or settings.restore:
        raise InputError("spikes and sinusoids take no prior, domain, reweight, refit or restore")
    # The rows of [I F] are orthogonal, of squared norm 2.
    linear = np.sum(list(dictionary_parts(A, A.adjoint(y) / 2, y).values()), axis=0)
    return linear, None if settings.method == "linear" else run_dictionary(A, y, settings)


def _picture_shape(A: Any, given: Shape | None, truth: Array | None) -> Shape:
    if hasattr(A, "parts"):
        shape = A.mask.shape
    elif len(A.dims) == 1 and (told := given or getattr(truth, "shape", None)):
        shape = as_shape(told)
        if prod(shape) != A.shape[1]:
            raise InputError(f"a picture of shape {shape} does not fit an operator with {A.shape[1]} columns")
    elif len(A.dims) == 2:
        shape = A.dims
    else:
        raise InputError(f"the operator takes shape {A.dims}; give a 2-D operator, or shape= with a flat one")
    if given is not None and as_shape(given) != shape:
        raise InputError(f"shape is {given}, but the operator takes shape {shape}")
    if truth is not None and truth.shape != shape:
        raise InputError(f"truth has shape {truth.shape}, but the picture has shape {shape}")
    if truth is not None and not np.isfinite(truth).all():
        raise InputError("truth holds NaN or infinite values")
    return shape
