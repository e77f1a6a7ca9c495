"""Sensing experiments: random designs and signals, diagnostics of an operator, and sweeps."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from csimaging.experiments.designs import (
        bernoulli_design,
        compressible_signal,
        gaussian_design,
        oracle_risk,
        sparse_signal,
    )
    from csimaging.experiments.diagnostics import coherence, isometry_lower_bound, point_spread
    from csimaging.experiments.sweeps import Sweep, sweep

_MEMBERS = {
    "designs": ("bernoulli_design", "compressible_signal", "gaussian_design", "oracle_risk", "sparse_signal"),
    "diagnostics": ("coherence", "isometry_lower_bound", "point_spread"),
    "sweeps": ("Sweep", "sweep"),
}

__all__ = [
    "Sweep",
    "bernoulli_design",
    "coherence",
    "compressible_signal",
    "gaussian_design",
    "isometry_lower_bound",
    "oracle_risk",
    "point_spread",
    "sparse_signal",
    "sweep",
]


def __getattr__(name: str) -> Any:
    for module, members in _MEMBERS.items():
        if name in members:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
