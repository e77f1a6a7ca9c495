"""The flags that several commands share."""

import functools
import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from csimaging.instruments.registry import NAMES

# The exit status of a batch or a sweep of which only a part could be done.
PARTLY_FAILED = 1


@dataclass(frozen=True)
class SolveOptions:
    """The flags that go to `csimaging.reconstruct` under the same name. A new option is one more field."""

    lam: Annotated[
        str | None,
        typer.Option(metavar="L", help="Constraint width in noise levels: a number, monte-carlo, universal or cv."),
    ] = None
    method: Annotated[
        str | None, typer.Option(metavar="M", help="auto (the default), ds, gauss-ds, lasso, gauss-lasso or linear.")
    ] = None
    prior: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help="What makes the picture sparse: wavelet, haar, dct or pixels, or any of tv, tv2, tv3, haar-frame and "
            "dct-frame joined by +. Each may name its axes and its weight, as in tv:frame@4+tv.",
        ),
    ] = None
    domain: Annotated[str | None, typer.Option(metavar="D", help="complex, smooth-phase, real or nonnegative.")] = None
    noise: Annotated[
        str | None,
        typer.Option(metavar="N", help="gaussian, or poisson for photon counts. By default the data decide."),
    ] = None
    reweight: Annotated[int | None, typer.Option(metavar="N", help="Rounds of reweighted l1.")] = None
    refit: Annotated[
        str | None,
        typer.Option(
            metavar="R",
            help="The refit of auto, such as none, gauss, tv, patches, nonlocal or low-rank. Join several by +, with "
            "any levels, as in low-rank@0.02+nonlocal.",
        ),
    ] = None
    restore: Annotated[bool | None, typer.Option(help="Whether auto puts the measured samples back.")] = None
    effort: Annotated[
        str | None, typer.Option(metavar="E", help="normal, or quick, which cuts the search and the refits short.")
    ] = None
    tol: Annotated[float | None, typer.Option(metavar="T", help="Gap and violation at which the solve stops.")] = None
    max_iter: Annotated[int | None, typer.Option(metavar="N", help="Most iterations of the solve.")] = None

    def keywords(self) -> dict[str, Any]:
        """The flags that were given, as keyword arguments. The library checks their values."""
        given = {name: value for name, value in vars(self).items() if value is not None}
        if self.lam is not None:
            given["lam"] = _number_or_name(self.lam)
        return given


def with_flag_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Show Typer each field of a dataclass argument as a flag, and hand the command the dataclass.

    A command's own argument takes the place of a field of the same name, which then keeps its default.
    """
    parameters = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in parameters.items() if is_dataclass(parameter.annotation)
    }

    @functools.wraps(command)
    def gathered(**arguments: Any) -> None:
        for name, group in groups.items():
            shared = [field.name for field in fields(group) if field.name not in parameters]
            arguments[name] = group(**{flag: arguments.pop(flag) for flag in shared})
        command(**arguments)

    flags = []
    for name, parameter in parameters.items():
        if name in groups:
            members = inspect.signature(groups[name]).parameters.values()
            flags += [member.replace(kind=parameter.kind) for member in members if member.name not in parameters]
        else:
            flags.append(parameter)
    gathered.__signature__ = inspect.Signature(flags)  # type: ignore[attr-defined]
    gathered.__annotations__ = {flag.name: flag.annotation for flag in flags}
    return gathered


class MaskKind(StrEnum):
    VARIABLE_DENSITY = "variable-density"
    UNIFORM = "uniform"
    POISSON_DISC = "poisson-disc"
    LINES = "lines"
    RADIAL = "radial"
    SPIRAL = "spiral"


def check_ratio(ratio: float | None) -> float | None:
    """A callback for the flags that take a share."""
    if ratio is not None and not 0 < ratio <= 1:
        raise typer.BadParameter(f"{ratio:g} is not a share above 0 and at most 1, such as 0.3")
    return ratio


def check_sigma(sigma: float | None) -> float | None:
    """A callback for the flags that take a noise level."""
    if sigma is not None and not 0 <= sigma < math.inf:
        raise typer.BadParameter(f"{sigma:g} is not a finite noise level of 0 or more")
    return sigma


def _number_or_name(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text


_OUTPUT_HELP = "The picture: .npy, .mat, .cfl, .nii, .nii.gz, .dcm, .tif, or .png or .gif to look at. May be repeated."

Outputs = Annotated[list[Path], typer.Option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)]
OptionalOutputs = Annotated[list[Path] | None, typer.Option("--output", "-o", metavar="OUT", help=_OUTPUT_HELP)]
ErrorMaps = Annotated[
    list[Path] | None,
    typer.Option(metavar="FILE", help="Predict each pixel's RMS error, and save that map in any format of -o."),
]
Report = Annotated[Path | None, typer.Option(metavar="R.json", help="Save the settings, certificate and scores.")]
Figure = Annotated[Path | None, typer.Option(metavar="F.png", help="Save a comparison figure: .png, .pdf or .svg.")]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Seed of every random draw.")]
Ratio = Annotated[float, typer.Option(metavar="R", callback=check_ratio, help="Measurements per pixel.")]
AddedNoise = Annotated[float, typer.Option(metavar="S", callback=check_sigma, help="Noise added to each measurement.")]
Instrument = Annotated[
    str,
    typer.Option(metavar="NAME", help=f"The instrument to simulate: {NAMES}."),
]
SceneShape = Annotated[
    str | None,
    typer.Option(metavar="HxW", help="Resize the image. Phantoms default to 256x256 for fourier, else 64x64."),
]
Workers = Annotated[
    int | None,
    typer.Option(min=1, metavar="N", help="The number of local processes. By default a long job uses every core."),
]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]
MaskKindFlag = Annotated[
    MaskKind | None, typer.Option(help="Which samples are kept. The default for k-space is variable-density.")
]
