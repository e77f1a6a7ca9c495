"""Tomography's sums along rays and over views."""

import numpy as np

from csimaging._typing import Array


def trace_rays(
    is_adjoint: bool, planes: Array, sums: Array, runs: Array, starts: Array, slopes: Array, extent: Array, *_: Array
) -> None:
    for plane, first, stop in runs:
        lines = np.arange(extent[2], min(extent[3], extent[plane]))[:, None]
        places = np.clip(starts[first:stop] + slopes[first:stop] * lines, 0, extent[1 - plane] + 1)
        lefts, values = places.astype(np.intp), planes[plane]
        for pixels, weights in ((lefts, 1 - (places - lefts)), (lefts + 1, places - lefts)):
            # The padding of a line stays as it is.
            weights = weights * ((pixels > 0) & (pixels <= extent[1 - plane]))
            if is_adjoint:
                np.add.at(values, (lines, pixels), weights * sums[first:stop])
            else:
                sums[first:stop] += (weights * values[lines, pixels]).sum(axis=0)


def sum_views(views: Array, turns: Array, geometry: Array, image: Array) -> None:
    down, across = np.indices(image.shape) + geometry[:2, None, None]
    for view, (cos, sin) in zip(views, turns, strict=True):
        gain = 1 / (1 - geometry[4] * (across * sin + down * cos))
        places = geometry[2] + geometry[3] * gain * (across * cos - down * sin)
        image += gain**2 * np.interp(places, np.arange(len(view)), view)
