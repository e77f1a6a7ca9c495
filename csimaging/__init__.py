"""Compressed-sensing imaging with the Dantzig selector.

``import csimaging as cs`` gives every public name: those in ``__all__``. Anything else in the package is internal and
may change. Each name loads on first use, so importing the package costs nothing.

Start with ``read`` for measurements in a file, ``reconstruct`` for an operator and an array, or ``dantzig`` for a
sparse vector.

Every operator is a ``pylops.LinearOperator``: ``A @ x`` applies it, ``A.H @ y`` applies its adjoint, and ``A.dims`` and
``A.dimsd`` are the shapes of x and y. A shape may have up to 8192² entries.

In Jupyter, a ``Reconstruction``, ``Fit``, ``FitPath`` or ``SignalFit`` at the end of a cell shows its settings and
certificate as tables, with its scores, predicted error and figure if it has them. A figure from ``plot()`` shows too,
without pyplot. In a script, save it with ``result.plot().savefig("result.png")``.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from csimaging._version import __version__ as __version__

if TYPE_CHECKING:
    from csimaging import experiments, metrics, phantoms
    from csimaging.errors import ConvergenceWarning, InputError, ModelWarning
    from csimaging.imaging import Reconstruction, measure, reconstruct
    from csimaging.io.samples import sample
    from csimaging.operators.kspace import masks, trajectories
    from csimaging.operators.public import (
        DCT,
        Blur,
        CodedExposure,
        Converter,
        Fringes,
        Hadamard,
        NonCartesian,
        PartialFourier,
        Pixels,
        Radon,
        Sense,
        SinglePixel,
        SpikesAndSinusoids,
        Wavelet,
    )
    from csimaging.regression.estimators import dantzig, gauss_dantzig, gauss_lasso, lasso
    from csimaging.regression.fitting import Fit
    from csimaging.regression.paths import FitPath, dantzig_path, lasso_path
    from csimaging.regression.regressor import DantzigRegressor
    from csimaging.signals.recovering import spectrum, split
    from csimaging.signals.result import SignalFit
    from csimaging.workflow.public import Acquisition, Series, read

_SUBMODULES = {
    "experiments": "experiments",
    "masks": "operators.kspace.masks",
    "metrics": "metrics",
    "phantoms": "phantoms",
    "trajectories": "operators.kspace.trajectories",
}
_MEMBERS = {
    "errors": ("ConvergenceWarning", "InputError", "ModelWarning"),
    "regression.estimators": ("dantzig", "gauss_dantzig", "gauss_lasso", "lasso"),
    "regression.fitting": ("Fit",),
    "workflow.public": ("Acquisition", "Series", "read"),
    "regression.paths": ("FitPath", "dantzig_path", "lasso_path"),
    "regression.regressor": ("DantzigRegressor",),
    "imaging": ("Reconstruction", "measure", "reconstruct"),
    "io.samples": ("sample",),
    "signals.recovering": ("spectrum", "split"),
    "signals.result": ("SignalFit",),
    "operators.public": (
        "Blur",
        "CodedExposure",
        "DCT",
        "Fringes",
        "Hadamard",
        "Converter",
        "NonCartesian",
        "PartialFourier",
        "Pixels",
        "Radon",
        "Sense",
        "SinglePixel",
        "SpikesAndSinusoids",
        "Wavelet",
    ),
}

__all__ = [
    "DCT",
    "Acquisition",
    "Blur",
    "CodedExposure",
    "ConvergenceWarning",
    "Converter",
    "DantzigRegressor",
    "Fit",
    "FitPath",
    "Fringes",
    "Hadamard",
    "InputError",
    "ModelWarning",
    "NonCartesian",
    "PartialFourier",
    "Pixels",
    "Radon",
    "Reconstruction",
    "Sense",
    "Series",
    "SignalFit",
    "SinglePixel",
    "SpikesAndSinusoids",
    "Wavelet",
    "dantzig",
    "dantzig_path",
    "experiments",
    "gauss_dantzig",
    "gauss_lasso",
    "lasso",
    "lasso_path",
    "masks",
    "measure",
    "metrics",
    "phantoms",
    "read",
    "reconstruct",
    "sample",
    "spectrum",
    "split",
    "trajectories",
]
# Without this, `import *` and `help` would fail where the extra is not installed.
if find_spec("sklearn") is None:
    __all__.remove("DantzigRegressor")


def __getattr__(name: str) -> Any:
    if name in _SUBMODULES:
        return import_module(f"csimaging.{_SUBMODULES[name]}")
    for module, members in _MEMBERS.items():
        if name in members:
            return getattr(import_module(f"csimaging.{module}"), name)
    raise AttributeError(f"module 'csimaging' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
