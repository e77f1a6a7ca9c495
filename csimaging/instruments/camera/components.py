"""Bands or frames under the same patterns, solved as their principal components.

The readings of a mixture of bands are that mixture of their readings, so the components are known before any picture
is. The first few hold the scene far above the noise, and guide the rest. None is dropped, and the noise stays white.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from csimaging._typing import Array
from csimaging.data.grid import COMPONENT, Grid
from csimaging.data.reconstruction import Reconstruction
from csimaging.instruments.camera.frames import as_frames
from csimaging.instruments.prepared import Prepared


def suit(options: Mapping[str, Any]) -> bool:
    """Whether these options of the solve mean the same for components, which have either sign and no order in time."""
    from csimaging.imaging.refits.catalogue import NONNEGATIVE, as_refit

    prior, refit = options.get("prior") or "", options.get("refit") or "none"
    if not (isinstance(prior, str) and isinstance(refit, str)) or options.get("denoiser") is not None:
        return False
    is_signed = options.get("domain") != "nonnegative" and NONNEGATIVE not in as_refit(refit).stages()
    return is_signed and ":" not in prior and not as_refit(refit).needs_frames


def solve(one: Prepared, grid: Grid, **options: Any) -> Reconstruction:
    """The result for x on this grid, from the problem of one picture whose y has a row for each band."""
    y = one.y.astype(np.result_type(one.y, np.float64))
    mixing = np.linalg.eigh((y @ y.conj().T).real)[1][:, ::-1]
    mixing = mixing * np.where(mixing.sum(axis=0) < 0, -1, 1)
    mixed = replace(one, y=(mixing.T @ y).astype(one.y.dtype))
    solved = as_frames(mixed, Grid({COMPONENT: len(y), **Grid.of(one.A.dims).axes})).solve(**options)

    def unmixed(x: Array, weights: Array = mixing) -> Array:
        return np.tensordot(weights, x, 1).astype(x.dtype).reshape(grid.shape)

    return replace(
        solved,
        image=unmixed(solved.image),
        linear=unmixed(solved.linear),
        solution=unmixed(solved.solution),
        error_map=None if solved.error_map is None else np.sqrt(unmixed(solved.error_map**2, mixing**2)),
        joined=tuple(grid.axes)[:-2],
        grid=grid,
    )
