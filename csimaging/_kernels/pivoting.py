"""The compiled pivots of the parametric simplex method.

The real Dantzig selector and its dual have one form, so each is a "side" with variables v and residuals data − Gv,
which lie within ±bound. Side 0 has v = x and data c, side 1 has v = −u and data 0. A residual is tight exactly where
the other side's variable is active, so the basis is the square block of G between the two active sets.

``values``, ``residuals`` and ``bounds`` are linear in a parameter θ, and indexed [side, constant or slope, member].
"""

import numpy as np

from csimaging._kernels.jit import kernel, kernel_with_twin
from csimaging._typing import Array

OPTIMAL, PAUSED, BROKEN = 0, 1, 2
# A rate below this share of a ray's largest entry is rounding error, and would make the basis singular.
LEAST_PIVOT = 1e-9


@kernel_with_twin
def pivot(
    gram: Array,
    inverse: Array,
    active: Array,
    signs: Array,
    values: Array,
    residuals: Array,
    bounds: Array,
    slack: Array,
    size: int,
    theta: float,
    most: int,
) -> tuple[int, int, float]:
    """Lower θ to zero in at most ``most`` pivots, keeping both sides feasible. Returns the status, size and θ.

    ``active[side, :size]`` lists the active variables, ``signs`` holds their signs and ``inverse`` inverts
    G[active[1], active[0]]. A side may be infeasible by its ``slack``.

    An event on a side is a member and a direction: ±1 if its residual meets that bound, 0 if its variable vanishes.
    """
    m = len(gram)
    solved, rays, rates = np.empty((2, m)), np.empty((2, m)), np.empty((2, m))
    members, directions, places = np.zeros(2, np.int64), np.zeros(2), np.zeros(2, np.int64)
    for _ in range(most):
        first, member, direction, theta = _next_event(signs, values, residuals, bounds, slack, theta)
        if first < 0:
            return OPTIMAL, size, 0.0
        second = 1 - first
        members[first], directions[first] = member, direction
        for turn in range(2):
            # The event on one side frees the other side to move along a ray.
            side = second if turn == 0 else first
            member, direction = members[1 - side], directions[1 - side]
            places[1 - side] = _solve(gram, inverse, active, size, side, member, direction, solved[side])
            _ray(gram, active[side], size, signs, side, member, direction, solved[side], rays[side], rates[side])
            if turn == 0:
                freed = member if direction == 0 else -1
                member, direction = _ratio_test(signs, values, residuals, bounds, side, freed, rays, rates, theta)
                if member < 0:
                    return BROKEN, size, theta
                members[side], directions[side] = member, direction

        # A variable that only changes sign leaves its own side, and the basis, as they are.
        flips = directions[first] == 0 and directions[second] != 0 and members[0] == members[1]
        for side in range(2):
            if side == second or not flips:
                _move(
                    values[side],
                    residuals[side],
                    bounds[side],
                    members[side],
                    directions[side],
                    rays[side],
                    rates[side],
                )
        for side in range(2):
            if directions[side] == 0:
                signs[side, members[side]] = 0
        for side in range(2):
            if directions[side] != 0:
                signs[1 - side, members[side]] = (2 * side - 1) * directions[side]
        if not flips:
            size = _exchange(gram, inverse, active, size, members, directions, places, solved)
    return PAUSED, size, theta


@kernel
def _next_event(
    signs: Array, values: Array, residuals: Array, bounds: Array, slack: Array, theta: float
) -> tuple[int, int, float, float]:
    """The side, member, direction and θ of the first loss of feasibility as θ falls. The side is −1 if none."""
    found, member, direction, latest = -1, -1, 0.0, -1.0
    for side in range(2):
        for i in range(signs.shape[1]):
            deficit = -signs[side, i] * values[side, 0, i]
            if deficit > slack[side]:
                when = deficit / max(signs[side, i] * values[side, 1, i], deficit)
                if when > latest:
                    found, member, direction, latest = side, i, 0.0, when
            deficit = abs(residuals[side, 0, i]) - bounds[side, 0, i]
            if deficit > slack[side] and signs[1 - side, i] == 0:
                way = 1.0 if residuals[side, 0, i] > 0 else -1.0
                when = deficit / max(bounds[side, 1, i] - way * residuals[side, 1, i], deficit)
                if when > latest:
                    found, member, direction, latest = side, i, way, when
    return found, member, direction, min(latest, theta)


@kernel
def _solve(
    gram: Array, inverse: Array, active: Array, size: int, side: int, member: int, direction: float, out: Array
) -> int:
    """Solve this side's basis for the member's column of G, or for its unit vector if it leaves the other side.

    Returns the place from which it leaves, or ``size``.
    """
    if direction == 0:
        place = 0
        while active[1 - side, place] != member:
            place += 1
        for i in range(size):
            out[i] = inverse[i, place] if side == 0 else inverse[place, i]
        return place
    column = np.empty(size)
    for i in range(size):
        column[i], out[i] = gram[member, active[1 - side, i]], 0.0
    for i in range(size):
        row = inverse[i]
        if side == 0:
            total = 0.0
            for j in range(size):
                total += row[j] * column[j]
            out[i] = total
        else:
            factor = column[i]
            for j in range(size):
                out[j] += factor * row[j]
    return size


@kernel
def _ray(
    gram: Array,
    active: Array,
    size: int,
    signs: Array,
    side: int,
    member: int,
    direction: float,
    solved: Array,
    ray: Array,
    rate: Array,
) -> None:
    """The change in a side's variables, and in its residuals, that keeps the other tight residuals as they are."""
    entering = (1 - 2 * side) * direction
    factor = -entering if direction != 0 else (2 * side - 1) * signs[1 - side, member]
    for j in range(len(ray)):
        ray[j], rate[j] = 0.0, -entering * gram[member, j]
    ray[member] = entering
    for i in range(size):
        ray[active[i]] += factor * solved[i]
    # Four rows at a time, so that the sum is stored a quarter as often.
    last = size - 1
    for i in range(0, size, 4):
        a, b = gram[active[i]], gram[active[min(i + 1, last)]]
        c, d = gram[active[min(i + 2, last)]], gram[active[min(i + 3, last)]]
        fa, fb = factor * solved[i], factor * solved[i + 1] if i + 1 < size else 0.0
        fc, fd = factor * solved[i + 2] if i + 2 < size else 0.0, factor * solved[i + 3] if i + 3 < size else 0.0
        for j in range(len(rate)):
            rate[j] -= fa * a[j] + fb * b[j] + fc * c[j] + fd * d[j]


@kernel
def _ratio_test(
    signs: Array,
    values: Array,
    residuals: Array,
    bounds: Array,
    side: int,
    freed: int,
    rays: Array,
    rates: Array,
    theta: float,
) -> tuple[int, float]:
    """The event that first blocks the ray at this θ. The member is −1 if none does."""
    least = 0.0
    for i in range(rays.shape[1]):
        least = max(least, LEAST_PIVOT * abs(rays[side, i]))
    member, direction, step = -1, 0.0, 1e100
    for i in range(rays.shape[1]):
        speed = -signs[side, i] * rays[side, i]
        room = signs[side, i] * (values[side, 0, i] + theta * values[side, 1, i])
        if room < step * speed and speed > least:
            member, direction, step = i, 0.0, max(room, 0.0) / speed
        speed, way = abs(rates[side, i]), np.copysign(1.0, rates[side, i])
        room = bounds[side, 0, i] + theta * bounds[side, 1, i]
        room -= way * (residuals[side, 0, i] + theta * residuals[side, 1, i])
        if room < step * speed and speed > least and (signs[1 - side, i] == 0 or i == freed):
            member, direction, step = i, way, max(room, 0.0) / speed
    return member, direction


@kernel
def _move(
    values: Array, residuals: Array, bounds: Array, member: int, direction: float, ray: Array, rate: Array
) -> None:
    """Follow the ray so far that the event holds at every θ."""
    for part in range(2):
        if direction == 0:
            step = -values[part, member] / ray[member]
        else:
            step = (direction * bounds[part, member] - residuals[part, member]) / rate[member]
        for j in range(len(ray)):
            values[part, j] += step * ray[j]
            residuals[part, j] += step * rate[j]


@kernel
def _exchange(
    gram: Array,
    inverse: Array,
    active: Array,
    size: int,
    members: Array,
    directions: Array,
    places: Array,
    solved: Array,
) -> int:
    """Bring the active sets and the inverse up to date, by one rank-one change, and return the new size."""
    left, right, (p, q) = solved[0], solved[1], (places[0], places[1])
    grows, shrinks = directions[0] != 0 and directions[1] != 0, directions[0] == 0 and directions[1] == 0
    if grows:
        divisor = -gram[members[0], members[1]]
        for i in range(size):
            divisor += gram[members[0], active[0, i]] * left[i]
            inverse[size, i] = inverse[i, size] = 0.0
        inverse[size, size], left[size], right[size] = 0.0, -1.0, -1.0
        active[0, size], active[1, size] = members[1], members[0]
        size += 1
    elif shrinks:
        divisor = inverse[p, q]
    elif directions[0] == 0:
        divisor, active[0, p] = left[p], members[1]
        left[p] -= 1
    else:
        divisor, active[1, q] = right[q], members[0]
        right[q] -= 1
    for i in range(size):
        row, factor = inverse[i], left[i] / divisor
        for j in range(size):
            row[j] -= factor * right[j]
    if shrinks:
        size -= 1
        active[0, p], active[1, q] = active[0, size], active[1, size]
        for i in range(size + 1):
            inverse[p, i] = inverse[size, i]
        for i in range(size):
            inverse[i, q] = inverse[i, size]
    return size
