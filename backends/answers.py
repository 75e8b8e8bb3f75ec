"""Checks of what a solver returns: its point, its duals and its bound."""

from __future__ import annotations

import math

import numpy as np

from ..core.arrays import Floats, floats
from ..core.backend import Solution, Stop
from ..core.programs.linear import LinearProgram
from .ranges import TOLERANCE, faint_costs_matter, is_minute, largest_entries, largest_side


def is_feasible(program: LinearProgram, x: Floats, tolerance: float = 1e-5) -> bool:
    if x.shape != program.cost.shape or not np.isfinite(x).all():
        return False
    rows, size = program.matrix @ x, 1 + abs(program.matrix) @ np.abs(x)
    return bool(
        (np.maximum(program.row_lower - rows, rows - program.row_upper) <= tolerance * size).all()
        and (np.maximum(program.lower - x, x - program.upper) <= tolerance * (1 + np.abs(x))).all()
        and (np.abs(x - np.round(x))[program.integer] <= tolerance).all()
    )


def snapped(program: LinearProgram, x: Floats) -> Floats:
    """The point with whole integers, and within its bounds."""
    return np.clip(np.where(program.integer, np.round(x), x), program.lower, program.upper) + 0.0


def meets_rows(program: LinearProgram, x: Floats) -> bool:
    """Stricter than `is_feasible`: a row of small entries gets a small tolerance, and large terms hide little."""
    matrix = program.matrix
    rows, terms = matrix @ x, abs(matrix) @ np.abs(x)
    unit = min(1.0, max(terms.max(initial=0.0), largest_side(program)))
    allowed = TOLERANCE * np.minimum(largest_entries(matrix), unit) + 1e-11 * terms
    return bool((np.maximum(program.row_lower - rows, rows - program.row_upper) <= allowed).all())


def duality_gap(program: LinearProgram, x: Floats, duals: Floats) -> float:
    """By how much, relative to the size of its terms, these duals fail to prove x optimal."""
    gap, size = 0.0, 1 + np.abs(program.cost) @ np.abs(x)
    for prices, values, lower, upper in (
        (duals, program.matrix @ x, program.row_lower, program.row_upper),
        (program.cost - program.matrix.T @ duals, x, program.lower, program.upper),
    ):
        # A price on a far or infinite bound is charged as if that bound were near: solvers leave tiny ones there.
        distance = np.minimum(np.abs(values - np.where(prices > 0, lower, upper)), 1 + np.abs(values))
        gap += np.abs(prices) @ distance
        size += np.abs(prices) @ np.abs(values)
    return float(gap / size)


def is_proven(program: LinearProgram, solution: Solution) -> bool:
    """Whether the optimum of a continuous program holds in any units: unlike `duality_gap`, no size is assumed."""
    if solution.x is None or solution.row_duals is None:
        return False
    matrix, cost, x = program.matrix, program.cost, snapped(program, solution.x)
    noise = 1e-14 * np.abs(cost).max(initial=0.0)
    sides = np.where(solution.row_duals > 0, program.row_lower, program.row_upper)
    priced = np.isfinite(sides) & (np.abs(solution.row_duals) * largest_entries(matrix) > noise)
    duals, sides = np.where(priced, solution.row_duals, 0.0), np.where(priced, sides, 0.0)
    reduced = cost - matrix.T @ duals
    real = np.abs(reduced) > 1e-9 * (np.abs(cost) + abs(matrix).T @ np.abs(duals))
    distance = np.abs(x - np.where(reduced > 0, program.lower, program.upper))
    gap = np.abs(duals) @ np.abs(matrix @ x - sides) + np.abs(reduced[real]) @ distance[real]
    gap += abs(cost @ (x - solution.x))
    return meets_rows(program, x) and bool(gap <= 1e-8 * (np.abs(cost) @ np.abs(x) + np.abs(duals) @ np.abs(sides)))


def is_sure(program: LinearProgram, solution: Solution) -> bool:
    """False if this optimum of a continuous program may be wrong because costs or sides are too small for a solver."""
    x = floats(solution.x)
    return not (faint_costs_matter(program, x) or is_minute(program, x)) or is_proven(program, solution)


def answer(program: LinearProgram, stop: Stop, x: object, bound: float = -math.inf, duals: object = None) -> Solution:
    """The solution for a point that a solver calls optimal or its best so far, once that has been checked."""
    x = floats(x)
    if not is_feasible(program, x):
        if stop is Stop.LIMIT:
            return Solution(stop, bound=bound)
        return Solution(Stop.FAILED, message="the point that the solver calls optimal is not feasible")
    objective = float(program.cost @ x + program.offset)
    if program.integer.any() or stop is not Stop.OPTIMAL:
        return Solution(stop, x, objective, min(bound, objective))
    duals = floats(duals)
    if not duality_gap(program, x, duals) <= 1e-5:
        return Solution(Stop.FAILED, message="the solver's duals do not prove its point optimal")
    return Solution(stop, x, objective, objective, duals)


def bound_from_gap(objective: float, gap: float) -> float:
    """What a solver has proven when it was asked for `narrowed(gap)` and says only that it reached that."""
    return objective - 0.999 * gap * abs(objective)


def narrowed(gap: float) -> float:
    """Some solvers divide the gap by the bound instead of the objective. This one meets `gap` either way."""
    return 0.999 * gap / (1 + gap)
