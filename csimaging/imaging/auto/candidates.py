"""What ``auto`` tries, as data: the priors of the Dantzig solve, and the stages of refits that follow it."""

from dataclasses import dataclass

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import Grid
from csimaging.imaging.refits.base import LevelledRefit, Refit
from csimaging.imaging.refits.catalogue import REFITS
from csimaging.priors.base import Prior
from csimaging.priors.catalogue import as_prior

# With fewer frames, a subspace that they all share is hardly smaller than the whole.
_MANY_FRAMES = 10
# A picture has few edges if the steepest tenth of its steps holds this share of their energy.
_FEW_EDGES = 0.98


@dataclass(frozen=True)
class Candidate:
    """A refit, and how far to believe its held-out error."""

    name: str
    # By how many standard errors it must beat the picture before it to take part. Below zero, how many it may lose by.
    margin: float = -np.inf
    # It is taken whole if its error is below this multiple of the best mean's.
    allowance: float = 0.0
    level: float | None = None

    @property
    def refit(self) -> Refit:
        """With its level left open, unless it has but one."""
        refit = REFITS[self.name]
        return refit.at(self.level) if self.level and isinstance(refit, LevelledRefit) else refit


# Each starts from the picture that the stage before gave, and the best mean of them and that picture goes on.
Stage = tuple[Candidate, ...]

# It suits nearly every picture, and gives the first one unless the budget allows only a loose solve.
PILOT = Candidate("dct-frame")
# It takes less time than the pilot, in the Dantzig solve above all.
TV = Candidate("tv")
# Between views the gaps are too wide for a frame's short filters. A held-out view would choose a weaker level, which
# leaves fine stripes that only a ray along them could see.
TV_OF_VIEWS = Candidate("tv", level=0.006)
# What is sparse in a basis fills unmeasured detail with spikes, at no cost that held-out data can see.
SPARSE_SCENES: Stage = (
    Candidate("tv", margin=-2),
    Candidate("haar-frame", margin=-2),
    Candidate("tv2", margin=-2),
    Candidate("points", margin=1),
    Candidate("pixels", margin=2),
    Candidate("wavelet", margin=2),
)
# A point that only a held-out measurement saw cannot be predicted, so this is first judged by a robust loss.
POINTS = Candidate("points", margin=2)
NONLOCAL, PATCHES = Candidate("nonlocal"), Candidate("patches")
AFTER_A_SOLVE: list[Stage] = [(PATCHES,), (NONLOCAL,)]
AFTER_A_REFIT: list[Stage] = [(NONLOCAL,), (PATCHES,)]
AFTER_TV: list[Stage] = [(NONLOCAL,)]
VOLUME: list[Stage] = [(NONLOCAL, PATCHES)]
LOW_RANK = Candidate("low-rank")
# Held-out samples hardly show a brief or faint change, so the refits that keep one are allowed a little more error.
_CHANGES: tuple[Stage, ...] = (
    (Candidate("sparse-change", margin=np.inf, allowance=1.1),),
    (Candidate("fine-low-rank", margin=0),),
    (Candidate("faint-change", allowance=1.03),),
)


def priors_for(grid: Grid, pilot: Candidate) -> list[Prior]:
    """The first is the default, which another must clearly beat. The last for a series leaves its frames apart."""
    names: tuple[str, ...] = tuple(
        dict.fromkeys((pilot.name, "dct-frame", "haar-frame", "tv", "tv2", "pixels", "wavelet"))
    )
    if grid.is_series:
        time = ",".join(name for axis, name in enumerate(grid.axes) if axis in grid.frames and grid.shape[axis] > 1)
        names = (f"tv:{time}+tv", f"tv:{time}@4+tv", f"dct:{time}", "dct-frame" if len(grid.space) < 3 else "tv")
    elif len(grid.space) == 3:
        names = ("tv", "dct-frame:row,column")
    return list(map(as_prior, names))


def series_stages(grid: Grid) -> list[Stage]:
    """What follows the low-rank refit."""
    changes = _CHANGES if grid.frame_count >= _MANY_FRAMES else ()
    return [(NONLOCAL,), *changes, (Candidate("view-sharing", margin=0),)]


def hints_at_sparsity(image: Array, grid: Grid) -> bool:
    """Whether a picture seems to be made of points, whose steps hold more energy than they do, or has few edges."""
    x = np.abs(image) if np.iscomplexobj(image) else image
    steps = np.concatenate([np.diff(x, axis=axis).ravel() ** 2 for axis in grid.space])
    steepest = np.sort(steps)[-(steps.size // 10 + 1) :]
    return bool(steps.sum() > np.sum(x**2) or steepest.sum() > _FEW_EDGES * steps.sum())
