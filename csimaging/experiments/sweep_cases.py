"""One case of a sweep: measure an image, rebuild it and score it."""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from csimaging._typing import Array, Progress, Shape
from csimaging.data import prediction
from csimaging.errors import ConvergenceWarning
from csimaging.imaging import measure, reconstruct
from csimaging.workflow.simulation import simulate

# Called with an image's shape, a ratio and a seed, it gives an operator.
Factory = Callable[[Shape, float, int], Any]

_SCORE_COLUMNS = ("measurements", "mse", "psnr", "ssim")
_SOLVE_COLUMNS = ("prior", "lam", "gap", "violation", "converged", "iterations", "seconds", "error")


class Case(NamedTuple):
    """A point of the grid. The fields are the first columns of the table."""

    image: str
    operator: str
    ratio: float
    sigma: float
    method: str
    seed: int


def result_columns(options: Mapping[str, Any]) -> tuple[str, ...]:
    """The columns that follow those of the case, in a sweep with these options."""
    return (*_SCORE_COLUMNS, *(prediction.KEYS if options.get("error_map") else ()), *_SOLVE_COLUMNS)


def solve_options(options: Mapping[str, Any], method: str) -> dict[str, Any]:
    """The sweep's options for one method. The linear one predicts no error, and leaves those columns empty."""
    kept = {name: value for name, value in options.items() if (name, method) != ("error_map", "linear")}
    return kept | {"method": method}


def run_case(
    operators: Mapping[str, str | Factory], options: dict[str, Any], task: tuple[Case, Array], progress: Progress | None
) -> dict[str, Any]:
    """The case's results, as ``csimaging simulate`` and ``reconstruct`` with its seed would give them."""
    case, image = task
    operator, columns = operators[case.operator], result_columns(options)
    options = solve_options(options, case.method) | {"seed": case.seed, "progress": progress}
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        if isinstance(operator, str):
            sensing, _, kind = operator.partition(":")
            scan = simulate(
                image, sensing=sensing, ratio=case.ratio, sigma=case.sigma, seed=case.seed, mask_kind=kind or None
            )
            y, result = scan.measurements, scan.reconstruct(**options)
        else:
            A = operator(image.shape, case.ratio, case.seed)
            y = measure(A, image, sigma=case.sigma, seed=case.seed + 1)
            result = reconstruct(A, y, sigma=case.sigma, truth=image, **options)
    values = {name: getattr(result, name, None) for name in columns} | {"measurements": y.size}
    # NumPy's scalars would not come back from the journal as they went in.
    return {name: value.item() if isinstance(value, np.generic) else value for name, value in values.items()}


def failure(cause: str, options: Mapping[str, Any]) -> dict[str, Any]:
    """The results of a case that could not be done."""
    return dict.fromkeys(result_columns(options)) | {"error": cause}
