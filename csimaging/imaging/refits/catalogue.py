"""The refits by name, and whatever else ``refit=`` takes."""

import re
from collections.abc import Mapping

from csimaging.errors import InputError
from csimaging.imaging.refits.base import NonNegative, OwnRefit, Refit, in_turn
from csimaging.imaging.refits.gauss import GaussRefit
from csimaging.imaging.refits.low_rank import (
    FineLowRankRefit,
    LowRankRefit,
    SparseChangeRefit,
    SubspaceRefit,
    ViewSharing,
)
from csimaging.imaging.refits.non_local import NonLocalRefit
from csimaging.imaging.refits.own_denoiser import OwnDenoiser
from csimaging.imaging.refits.patches import PatchRefit
from csimaging.imaging.refits.plug_and_play import DenoisingRefit
from csimaging.imaging.refits.structured import StructuredRefit

NO_REFIT, GAUSS, PATCHES, NONLOCAL = Refit(), GaussRefit(), PatchRefit(), NonLocalRefit()
LOW_RANK, FINE_LOW_RANK, SUBSPACE, VIEW_SHARING = (
    LowRankRefit(),
    FineLowRankRefit(0.001),
    SubspaceRefit(),
    ViewSharing(),
)
SPARSE_CHANGE, NONNEGATIVE, STRUCTURED = SparseChangeRefit(0.005), NonNegative(), StructuredRefit()
REFITS = {
    refit.name: refit
    for refit in (
        NO_REFIT,
        GAUSS,
        PATCHES,
        NONNEGATIVE,
        NONLOCAL,
        STRUCTURED,
        LOW_RANK,
        FINE_LOW_RANK,
        SUBSPACE,
        SPARSE_CHANGE,
        VIEW_SHARING,
    )
}


def as_refit(given: object, known: Mapping[str, Refit] = REFITS) -> Refit:
    """The refit for a function of (image, A, y, sigma), or for ``NAME[@LEVEL]``, or several of those joined by +."""
    if isinstance(given, Refit):
        return given
    if callable(given) and not isinstance(given, type):
        return OwnRefit(given)
    stages: list[Refit] = []
    for term in given.split("+") if isinstance(given, str) else [""]:
        name, _, level = term.partition("@")
        if name not in known:
            if name == OwnDenoiser.name:
                raise InputError("the refit denoiser needs a function, which Python's denoiser= takes")
            raise InputError(f"refit must be one of {', '.join(known)}, or a function, not {given!r}")
        refit = known[name]
        if stages and stages[-1].restores:
            raise InputError(f"the refit {stages[-1].name} must come last, not as in {given!r}")
        if level and refit is STRUCTURED:
            if not (re.fullmatch(r"\d*\.?\d+", level) and 0 < float(level) <= 1):
                raise InputError(f"refit {term!r} needs a blend above 0 and at most 1, as in structured@0.5")
            refit = StructuredRefit(float(level))
        elif level:
            if not (isinstance(refit, DenoisingRefit) and re.fullmatch(r"\d*\.?\d+", level) and float(level)):
                raise InputError(f"refit {term!r} cannot have that level; write one as in nonlocal@0.02")
            refit = refit.at(float(level))
        stages.append(refit)
    return in_turn(*stages)


def with_denoiser(given: object, function: object) -> Refit:
    """The refits that ``given`` names, and then the user's denoiser, unless it is among them."""
    if not callable(function) or isinstance(function, type):
        raise InputError(f"denoiser must be a function of (image, sigma), not {function!r}")
    own = OwnDenoiser(function=function)
    refit = NO_REFIT if given is None else as_refit(given, {**REFITS, own.name: own})
    if isinstance(refit, OwnRefit):
        raise InputError("give your own function as refit or as denoiser, not both")
    return refit if any(isinstance(stage, OwnDenoiser) for stage in refit.stages()) else in_turn(refit, own)
