"""The studies by name. Each is imported when it is asked for, so that listing them costs nothing."""

from importlib import import_module
from typing import TYPE_CHECKING, Protocol, cast

from csimaging.errors import InputError

if TYPE_CHECKING:
    from csimaging.experiments.studies.findings import Findings

NAMES = (
    "oracle",
    "observations",
    "spikes-sinusoids",
    "mri",
    "single-pixel",
    "converter",
    "genomics",
    "prediction",
    "lambda",
    "residual",
    "lasso",
    "codes",
)


class Study(Protocol):
    """A study's module. ``OUR_OWN`` marks an application that the paper names without giving a figure for it."""

    SECTION: str
    OUR_OWN: bool

    def run(self, quick: bool, seed: int) -> "Findings": ...


def load(name: str) -> Study:
    """The module of the study with that name."""
    if name not in NAMES:
        raise InputError(f"there is no study {name!r}; choose all or one of {', '.join(NAMES)}")
    module = "lambda_rules" if name == "lambda" else name.replace("-", "_")
    return cast(Study, import_module(f"{__package__}.{module}"))
