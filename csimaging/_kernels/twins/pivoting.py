"""The pivots of the parametric simplex method, with the basis inverted afresh after each."""

import numpy as np

from csimaging._kernels.pivoting import BROKEN, LEAST_PIVOT, OPTIMAL, PAUSED
from csimaging._typing import Array


def pivot(gram: Array, inverse: Array, active: Array, signs: Array, values: Array, residuals: Array, bounds: Array,
          slack: Array, size: int, theta: float, most: int) -> tuple[int, int, float]:  # fmt: skip
    def ray_of(side: int, member: int, direction: float) -> tuple[Array, Array]:
        """The change in a side's variables and residuals that an event on the other side allows."""
        solver = inverse[:size, :size].T if side else inverse[:size, :size]
        tight, entering, ray = active[1 - side, :size], (1 - 2 * side) * direction, np.zeros(len(gram))
        loosened = 0 if direction else (2 * side - 1) * signs[1 - side, member] * (tight == member)
        ray[member] = entering
        ray[active[side, :size]] += solver @ (loosened - entering * gram[member, tight])
        return ray, -ray @ gram

    for _ in range(most):
        # Both are (side, member, variable or residual).
        ways = np.sign(residuals[:, 0])
        deficits = np.stack([-signs * values[:, 0], (np.abs(residuals[:, 0]) - bounds[:, 0]) * (signs[::-1] == 0)], -1)
        slopes = np.stack([signs * values[:, 1], bounds[:, 1] - ways * residuals[:, 1]], -1)
        lost = deficits > slack[:, None, None]
        if not lost.any():
            return OPTIMAL, size, 0.0
        when = np.divide(deficits, np.maximum(slopes, deficits), out=np.full(lost.shape, -1.0), where=lost)
        first, member, is_residual = map(int, np.unravel_index(when.argmax(), when.shape))
        theta, direction, second = min(theta, when.max()), is_residual * ways[first, member], 1 - first

        ray, rate = ray_of(second, member, direction)
        value, residual, bound = (part[second, 0] + theta * part[second, 1] for part in (values, residuals, bounds))
        loose = signs[first] == 0
        loose[member] |= direction == 0
        speeds = np.stack([-signs[second] * ray, np.abs(rate) * loose], -1)
        rooms = np.stack([signs[second] * value, bound - np.sign(rate) * residual], -1).clip(0)
        moving = speeds > LEAST_PIVOT * np.abs(ray).max()
        if not moving.any():
            return BROKEN, size, theta
        steps = np.divide(rooms, speeds, out=np.full(rooms.shape, np.inf), where=moving)
        blocker, is_residual = divmod(int(steps.argmin()), 2)
        way = is_residual * np.sign(rate[blocker])

        events = [(second, blocker, way, ray, rate), (first, member, direction, *ray_of(first, blocker, way))]
        flips = direction == 0 and way != 0 and member == blocker
        for side, at, towards, ray, rate in events[: 1 if flips else 2]:
            if towards:
                step = (towards * bounds[side, :, at] - residuals[side, :, at]) / rate[at]
            else:
                step = -values[side, :, at] / ray[at]
            values[side] += np.outer(step, ray)
            residuals[side] += np.outer(step, rate)
        # Variables leave before any enters, as one may do both.
        for side, at, towards, *_ in sorted(events, key=lambda event: event[2] != 0):
            signs[1 - side if towards else side, at] = (2 * side - 1) * towards
        columns, rows = np.nonzero(signs)[1].reshape(2, -1)
        size = len(rows)
        active[:, :size], inverse[:size, :size] = (columns, rows), np.linalg.inv(gram[np.ix_(rows, columns)])
    return PAUSED, size, theta
