"""A row of `gencost` as a convex piecewise-linear curve over a unit's range."""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np
from attrs import frozen

from ...core.arrays import Floats
from ...core.errors import InputError
from .case import COST, MODEL, NCOST, PIECEWISE, POLYNOMIAL

# A chord lies above a polynomial by at most this share of the unit's variable cost at that output,
CHORD_ERROR = 4e-4
# or at this share of its range if that is more: the cost near zero output is too small to measure against.
_LOW_OUTPUT = 0.1
_MOST_SEGMENTS = 200
# A point may stand above the convex hull by this share of the curve's rise: what four or five printed digits explain.
_ROUNDING = 1e-4
_STEPS = np.union1d(np.linspace(0, 1, 65), np.geomspace(1e-8, 1, 129))


@frozen
class Curve:
    """Outputs from the floor to the capacity, the price between each two, and the first piece's cost at 0 MW."""

    breaks: list[float]
    prices: list[float]
    fixed_cost: float


def _through(x: list[float], y: list[float]) -> Curve:
    """The curve through points of rising x, which must be convex up to rounding."""
    hull: list[int] = []

    def slope(a: int, b: int) -> float:
        return (y[b] - y[a]) / (x[b] - x[a])

    for point in range(len(x)):
        while len(hull) > 1 and slope(hull[-2], hull[-1]) >= slope(hull[-1], point) - 1e-12 * abs(slope(0, point)):
            hull.pop()
        hull.append(point)
    if len(hull) < len(x):
        excess = np.array(y) - np.interp(x, [x[at] for at in hull], [y[at] for at in hull])
        if excess.max() > _ROUNDING * (max(y) - min(y)) + 1e-12 * max(map(abs, y)):
            at = max(range(1, len(x) - 1), key=lambda at: slope(at - 1, at) - slope(at, at + 1))
            raise InputError(
                f"is not convex: its price falls from {slope(at - 1, at):.6g} to {slope(at, at + 1):.6g} "
                f"at {x[at]:.6g} MW"
            )
    prices = [slope(a, b) for a, b in pairwise(hull)]
    return Curve([x[at] for at in hull], prices, y[0] - prices[0] * x[0])


def _piecewise(values: list[float], floor: float, capacity: float) -> Curve:
    points = list(dict.fromkeys(zip(values[0::2], values[1::2], strict=True)))
    for (left, _), (right, _) in pairwise(points):
        if right <= left:
            raise InputError(f"needs points of rising output, but {right:g} MW follows {left:g} MW")
    if len(points) == 1:
        if points[0][1] != 0 and floor < capacity:
            raise InputError("has only one distinct point, so its price is unknown")
        return Curve([floor, capacity], [0.0], points[0][1])
    # Only the pieces that the unit can reach count; the outer ones go on in a straight line.
    while len(points) > 2 and points[-2][0] >= capacity:
        points.pop()
    start = sum(x <= floor for x, _ in points[1:-1])
    curve = _through([x for x, _ in points[start:]], [y for _, y in points[start:]])
    return Curve([floor, *curve.breaks[1:-1], capacity], curve.prices, curve.fixed_cost)


def _polynomial(highest_first: list[float], floor: float, capacity: float, demand: float) -> Curve:
    if not any(highest_first[:-2]):
        price, constant = [0.0, 0.0, *highest_first][-2:]
        return Curve([floor, capacity], [price], constant)
    if len(highest_first) > 20:
        raise InputError(f"is a polynomial of degree {len(highest_first) - 1}; the limit is 19")
    terms = np.array(highest_first)
    if capacity - floor < 1e-9 * max(abs(floor), 1.0):
        price = float(np.polyval(np.polyder(terms), floor))
        return Curve([floor, capacity], [price], float(np.polyval(terms, floor)) - price * floor)
    # A chord of width h errs by curvature * h^2 / 8, which gives the number of breaks that each MW needs.
    grid = np.unique(np.clip(np.concatenate([floor * _STEPS, capacity * _STEPS]), floor, capacity))
    reach = max(-floor, capacity)
    output = np.maximum(np.abs(grid), _LOW_OUTPUT * (min(reach, demand) or reach))
    allowed = CHORD_ERROR * output * np.polyval(np.abs(terms[:-1]), output)
    density = np.sqrt(np.abs(np.polyval(np.polyder(terms, 2), grid)) / (8 * allowed))
    needed = np.append(0, np.cumsum(np.diff(grid) * np.maximum(density[1:], density[:-1])))
    if not np.isfinite(needed[-1]):
        raise InputError("is too large to compute")
    count = min(max(math.ceil(needed[-1]), 1), _MOST_SEGMENTS)
    x = np.unique([floor, *np.interp(np.linspace(0, needed[-1], count + 1)[1:-1], needed, grid), capacity])
    return _through(x.tolist(), np.polyval(terms, x).tolist())


def cost_curve(row: Floats, floor: float, capacity: float, demand: float) -> Curve:
    """The curve of one unit in a network with this total `demand`. An error's text goes on from "the cost"."""
    model, count = row[MODEL], row[NCOST]
    if model not in (PIECEWISE, POLYNOMIAL):
        raise InputError(f"has model {model:g}, which is neither 1 (piecewise linear) nor 2 (polynomial)")
    if not (count >= (model == PIECEWISE) and count.is_integer()):
        raise InputError(f"has n = {count:g}, which is not a count of points or coefficients")
    size = int(count) * (2 if model == PIECEWISE else 1)
    values = row[COST : COST + min(size, len(row))].tolist()
    if len(values) < size or not all(map(math.isfinite, values)):
        raise InputError(
            f"needs {size:g} finite numbers after n = {count:g}, but has {sum(map(math.isfinite, values))}"
        )
    curve = _piecewise(values, floor, capacity) if model == PIECEWISE else _polynomial(values, floor, capacity, demand)
    if not all(map(math.isfinite, [*curve.prices, curve.fixed_cost])):
        raise InputError("is too large to compute")
    return curve
