"""The priors by name, and whatever else ``prior=`` takes."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from csimaging.errors import InputError
from csimaging.operators.adapters import is_operator
from csimaging.operators.bases import DCTMap, PixelMap
from csimaging.operators.wavelets import WaveletMap
from csimaging.priors.analysis import BasisPrior, OwnPrior, Transform
from csimaging.priors.base import Axes, Prior
from csimaging.priors.filter_banks import dct_frame, derivatives, haar_frame
from csimaging.priors.frame import Frame, FramePrior, Group

PRIORS: dict[str, BasisPrior | FramePrior] = {
    prior.name: prior
    for prior in (
        BasisPrior("wavelet", WaveletMap),
        BasisPrior("haar", partial(WaveletMap, wavelet="haar")),
        BasisPrior("dct", DCTMap),
        BasisPrior("pixels", PixelMap),
        FramePrior("tv", (Frame(partial(derivatives, 1)),)),
        FramePrior("tv2", (Frame(partial(derivatives, 2)),)),
        FramePrior("tv3", (Frame(partial(derivatives, 3)),)),
        FramePrior("haar-frame", (Frame(haar_frame),)),
        FramePrior("dct-frame", (Frame(dct_frame),)),
    )
}
BASES = tuple(name for name, prior in PRIORS.items() if prior.is_basis)
FRAMES = tuple(name for name in PRIORS if name not in BASES)


def as_prior(given: object) -> Prior:
    """The prior for a name, a list of ``Group``, a basis, an operator or matrix H, or a ``Transform``."""
    if isinstance(given, Prior):
        return given
    if isinstance(given, str):
        return _named(given)
    if isinstance(given, Sequence) and given and all(isinstance(group, Group) for group in given):
        return FramePrior.of_groups(given)
    if not isinstance(given, type) and (isinstance(given, Transform | np.ndarray) or is_operator(given)):
        return OwnPrior(given)
    raise InputError(f"prior must be a name, an operator, or an object with forward and adjoint, not {given!r}")


def _named(name: str) -> Prior:
    """``NAME[:AXIS,…]``, or several frames so written, each with any ``@WEIGHT``, and joined by +."""
    if name in PRIORS:
        return PRIORS[name]
    terms = [
        re.fullmatch(r"([\w-]+)(?::([\w,-]+))?(?:@([1-9]\d*\.?\d*|0?\.0*[1-9]\d*))?", term) for term in name.split("+")
    ]
    if not all(term and term[1] in (FRAMES if len(terms) > 1 or term[3] else PRIORS) for term in terms):
        raise InputError(
            f"prior must be one of {', '.join(BASES)}, or any of {', '.join(FRAMES)} joined by +, not {name!r}"
        )
    frames: list[Frame] = []
    for term in filter(None, terms):
        prior, axes = PRIORS[term[1]], _axes(term[2])
        if isinstance(prior, BasisPrior):
            return replace(prior, name=name, axes=axes)
        frames += [replace(frame, axes=axes, weight=float(term[3] or 1)) for frame in prior.frames]
    return FramePrior(name, tuple(frames))


def _axes(text: str | None) -> Axes | None:
    return (
        None if text is None else tuple(int(word) if re.fullmatch(r"-?\d+", word) else word for word in text.split(","))
    )
