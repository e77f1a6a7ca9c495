"""The few settings from which a sequence of patterns can be made again."""

from dataclasses import dataclass
from math import prod

from csimaging._typing import Shape
from csimaging.errors import InputError
from csimaging.io.limits import describe
from csimaging.operators.patterns.pattern_map import PairedMap, PatternMap

FAMILIES = ("bernoulli", "hadamard", "fourier")
# More than any projector has. Merely putting so many patterns in order takes seconds.
_MOST_PIXELS = 4096 * 4096


@dataclass(frozen=True)
class PatternSet:
    """``count`` patterns of a family, or its full set. With ``pairs``, each is followed by its complement."""

    family: str
    shape: Shape
    count: int | None = None
    order: str | None = None
    seed: int = 0
    pairs: bool = False

    def __post_init__(self) -> None:
        if prod(self.shape) > _MOST_PIXELS:
            raise InputError(f"{describe(self.shape)} patterns are over the size limit of {_MOST_PIXELS:,} pixels")

    def operator(self, *, signed: bool = False, column_major: bool = False) -> PatternMap:
        """The map from the scene to one reading a frame."""
        shown: PatternMap
        if self.family == "hadamard":
            from csimaging.operators.patterns.hadamard import HadamardMap

            order = self.order or "natural"
            shown = HadamardMap(
                self.shape, order, count=self.count, seed=self.seed, signed=signed, column_major=column_major
            )
        elif self.family == "fourier":
            from csimaging.operators.patterns.fringes import FringeMap

            shown = FringeMap(self.shape, count=self.count, signed=signed)
        elif self.family == "bernoulli":
            from csimaging.operators.patterns.single_pixel import SinglePixelMap

            shown = SinglePixelMap.bernoulli(self.shape, count=self.count, seed=self.seed, signed=signed)
        else:
            raise InputError(f"the family of patterns must be one of {', '.join(FAMILIES)}, not {self.family!r}")
        return PairedMap(shown) if self.pairs else shown
