"""The priors by name."""

from collections.abc import Callable
from itertools import product
from math import comb, cos, pi, sqrt

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.operators.bases import BasisMap, DCTMap, PixelMap, WaveletMap
from csimaging.priors.frame import FramePrior, Group, Taps
from csimaging.priors.orthonormal import BasisPrior

Prior = BasisPrior | FramePrior


def _derivatives(order: int) -> list[Group]:
    """All forward differences of one order under one modulus, scaled so that it does not depend on direction."""

    def difference(count: int, gain: float = 1.0) -> Taps:
        return tuple(gain * (-1) ** (count - k) * comb(count, k) for k in range(count + 1))

    # The gain keeps ‖H‖² at 2 for every order, near that of the tight frames, so that any two can be mixed.
    gains = [sqrt(2 * comb(order, k) / 8**order) for k in range(order + 1)]
    return [Group(tuple((difference(k, gain), difference(order - k)) for k, gain in enumerate(gains)), 1.0)]


def _haar_frame() -> list[Group]:
    """The details of two levels of the undecimated Haar transform."""
    levels = [((0.5, 0.5), (0.5, -0.5), 0.5), ((0.25,) * 4, (0.25, 0.25, -0.25, -0.25), 0.125)]
    return [
        Group((band,), weight)
        for smooth, detail, weight in levels
        for band in ((smooth, detail), (detail, smooth), (detail, detail))
    ]


def _dct_frame(size: int = 4) -> list[Group]:
    """The DCT of every size × size patch, less its mean."""
    cosines = [
        tuple(sqrt(2 if k else 1) / size * cos(pi * k * (tap + 0.5) / size) for tap in range(size)) for k in range(size)
    ]
    return [Group((band,), 1 / size) for band in product(cosines, cosines)][1:]


BASES: dict[str, Callable[[Shape], BasisMap]] = {
    "wavelet": WaveletMap,
    "haar": lambda shape: WaveletMap(shape, "haar"),
    "dct": DCTMap,
    "pixels": PixelMap,
}
FRAMES: dict[str, Callable[[], list[Group]]] = {
    "tv": lambda: _derivatives(1),
    "tv2": lambda: _derivatives(2),
    "tv3": lambda: _derivatives(3),
    "haar-frame": _haar_frame,
    "dct-frame": _dct_frame,
}


def check_prior(name: object) -> None:
    """Refuse anything but a basis, a frame, or frames joined by +."""
    if not isinstance(name, str) or not (name in BASES or all(part in FRAMES for part in name.split("+"))):
        raise InputError(
            f"prior must be one of {', '.join(BASES)}, or any of {', '.join(FRAMES)} joined by +, not {name!r}"
        )


def make_prior(name: str, shape: Shape) -> Prior:
    """The named prior for images of this shape."""
    if name in BASES:
        return BasisPrior(BASES[name](shape))
    return FramePrior([group for part in name.split("+") for group in FRAMES[part]()], shape)
