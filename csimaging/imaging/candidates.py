"""What ``auto`` tries, for a picture, a volume or a series."""

from csimaging.data.grid import COMPONENT, Grid
from csimaging.imaging.refit_search import Stage
from csimaging.imaging.refits.base import Solve
from csimaging.imaging.refits.catalogue import (
    FINE_LOW_RANK,
    LOW_RANK,
    NONLOCAL,
    NONNEGATIVE,
    SPARSE_CHANGE,
    SUBSPACE,
    VIEW_SHARING,
)
from csimaging.priors.base import Prior
from csimaging.priors.catalogue import as_prior

_PICTURE_PRIORS = ("dct-frame", "haar-frame", "tv", "tv2", "pixels", "wavelet")
_VOLUME_PRIORS = ("tv", "dct-frame:row,column")
# With fewer frames, a subspace that they all share is hardly smaller than the whole.
_MANY_FRAMES = 10


def priors_for(grid: Grid) -> list[Prior]:
    """The first is the default, which another must clearly beat. The last for a series leaves its frames apart."""
    if grid.is_series:
        time = ",".join(name for axis, name in enumerate(grid.axes) if axis in grid.frames and grid.shape[axis] > 1)
        within = "dct-frame" if len(grid.space) < 3 else "tv"
        return list(map(as_prior, (f"tv:{time}+tv", f"tv:{time}@4+tv", f"dct:{time}", within)))
    return list(map(as_prior, _VOLUME_PRIORS if len(grid.space) == 3 else _PICTURE_PRIORS))


def refits_for(solve: Solve) -> list[Stage]:
    """The stages of refits. The best of each follows what came before, if its held-out error is low enough.

    Held-out samples hardly show a brief or faint change, nor what no frame measured. So the refits that keep such
    detail are allowed a little more error, and the subspace refit, which drops it, must do far better.
    """
    grid, is_real = solve.problem.grid, solve.problem.equations.rhs.dtype.kind == "f"
    if not grid.is_series:
        return [{NONNEGATIVE: 1.0}, {NONLOCAL: 1.0}] if is_real and COMPONENT not in grid.axes else [{NONLOCAL: 1.0}]
    if solve.is_quick:
        return [{LOW_RANK: 1.0}, {VIEW_SHARING: 0.99}]
    if grid.frame_count < _MANY_FRAMES:
        # A slight gain from low rank is lost in the non-local refit, so it is not worth a long run.
        return [
            {LOW_RANK: 0.85 if solve.is_hurried else 1.0},
            {NONLOCAL: 1.15},
            {VIEW_SHARING: 0.99},
        ]
    return [
        {LOW_RANK: 1.0, SUBSPACE: 0.65},
        {NONLOCAL: 1.15},
        {SPARSE_CHANGE: 1.2},
        {FINE_LOW_RANK: 1.2},
        {VIEW_SHARING: 0.99},
    ]
