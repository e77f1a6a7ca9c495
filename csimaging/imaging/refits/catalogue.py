"""The refits by name, and whatever else ``refit=`` takes."""

import re
from collections.abc import Mapping

from csimaging.errors import InputError
from csimaging.imaging.refits.base import LevelledRefit, NonNegative, OwnRefit, Refit, averaged, in_turn
from csimaging.imaging.refits.centred import CentredDantzig
from csimaging.imaging.refits.faint_change import FaintChangeRefit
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
from csimaging.imaging.refits.penalised import PenalisedRefit, PointsRefit
from csimaging.imaging.refits.structured import StructuredRefit
from csimaging.priors.catalogue import PRIORS

NONLOCAL = NonLocalRefit()
REFITS = {
    refit.name: refit
    for refit in (
        Refit(),
        GaussRefit(),
        NonNegative(),
        *(PenalisedRefit(prior=PRIORS[name]) for name in ("dct-frame", "haar-frame", "tv2", "wavelet", "pixels")),
        # Reweighted, it would break a slope into steps.
        PenalisedRefit(prior=PRIORS["tv"], reweights=False),
        PointsRefit(prior=PRIORS["dct-frame"]),
        PatchRefit(),
        NONLOCAL,
        LowRankRefit(),
        FineLowRankRefit(0.001),
        SubspaceRefit(),
        SparseChangeRefit(0.005),
        FaintChangeRefit(),
        ViewSharing(),
        StructuredRefit(),
        CentredDantzig(),
    )
}
NO_REFIT, GAUSS, NONNEGATIVE, PATCHES, CENTRED = map(
    REFITS.__getitem__, ("none", "gauss", "nonnegative", "patches", "dantzig")
)
_NUMBER = r"\d*\.?\d+(e-\d+)?"


def as_refit(given: object, known: Mapping[str, Refit] = REFITS) -> Refit:
    """The refit for a function of (image, A, y, sigma), or for stages that are joined by +.

    A stage is ``NAME[@LEVEL]``, or a mean of such, as in ``30%none,70%tv@0.01``.
    """
    if isinstance(given, Refit):
        return given
    if callable(given) and not isinstance(given, type):
        return OwnRefit(given)
    stages = [_stage(text, given, known) for text in (given.split("+") if isinstance(given, str) else [""])]
    for stage in stages[: -1 - (stages[-1] is CENTRED)]:
        if stage.restores or stage is CENTRED:
            raise InputError(f"the refit {stage.name} must come last, not as in {given!r}")
    return in_turn(*stages)


def with_denoiser(given: object, function: object) -> Refit:
    """The refits that ``given`` names, and then the user's denoiser, unless it is among them."""
    if not callable(function) or isinstance(function, type):
        raise InputError(f"denoiser must be a function of (image, sigma), not {function!r}")
    own = OwnDenoiser(function=function)
    refit = NO_REFIT if given is None else as_refit(given, {**REFITS, own.name: own})
    if isinstance(refit, OwnRefit):
        raise InputError("give your own function as refit or as denoiser, not both")
    return refit if own.name in re.split("[+,]", refit.name) else in_turn(refit, own)


def _stage(text: str, given: object, known: Mapping[str, Refit]) -> Refit:
    if "%" not in text:
        return _named(text, given, known)
    terms = [term.partition("%") for term in text.split(",")]
    weights = {_named(term, given, known): int(share) for share, _, term in terms if re.fullmatch(r"\d{1,3}", share)}
    if len(weights) < len(terms) or sum(weights.values()) != 100:
        raise InputError(
            f"a mean of refits needs percentages that add up to 100, as in 30%none,70%patches, not {text!r}"
        )
    if any(refit.is_open() or refit.restores or refit is CENTRED for refit in weights):
        raise InputError(f"each refit in the mean {text!r} needs its level, and none may be structured or dantzig")
    return averaged(weights)


def _named(term: str, given: object, known: Mapping[str, Refit]) -> Refit:
    name, _, text = term.partition("@")
    if name not in known:
        if name == OwnDenoiser.name:
            raise InputError("the refit denoiser needs a function, which Python's denoiser= takes")
        raise InputError(f"refit must be one of {', '.join(known)}, or a function, not {given!r}")
    refit, level = known[name], float(text) if re.fullmatch(_NUMBER, text) else 0
    if not text:
        return refit
    if isinstance(refit, StructuredRefit):
        if not 0 < level <= 1:
            raise InputError(f"refit {term!r} needs a blend above 0 and at most 1, as in structured@0.5")
        return StructuredRefit(level)
    if not (isinstance(refit, LevelledRefit) and level):
        raise InputError(f"refit {term!r} cannot have that level; write one as in nonlocal@0.02")
    return refit.at(level)
