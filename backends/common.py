"""What adapters do before and after a solver, so that its quirks do not reach the caller."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np
from attrs import evolve

from ..core.arrays import Floats, floats
from ..core.backend import Limits, Solution, Stop
from ..core.linear import LinearProgram

#: One run of a solver. The flag asks for safer settings, after a failure or a doubtful answer.
Attempt = Callable[[LinearProgram, Limits, bool], Solution]

_ROUNDING = 1e-7


def tidied(program: LinearProgram, limits: Limits) -> LinearProgram | Solution:
    """The program with no crossed bounds and whole bounds on its integers; or the answer, if it needs no solver."""
    lower, upper, matrix = program.lower, program.upper, program.matrix
    finite = np.isfinite(program.cost).all() and np.isfinite(matrix.data).all() and math.isfinite(program.offset)
    if not finite or any(np.isnan(ends).any() for ends in (lower, upper, program.row_lower, program.row_upper)):
        return Solution(Stop.FAILED, message="the model holds NaN, or an infinite coefficient")
    if limits.deadline.expired:
        return Solution(Stop.LIMIT)
    if program.integer.any():
        lower = np.where(program.integer, np.ceil(lower - _ROUNDING), lower)
        upper = np.where(program.integer, np.floor(upper + _ROUNDING), upper)
    if not (matrix.has_canonical_format and matrix.data.all()):
        matrix = matrix.copy()
        matrix.sum_duplicates()
        matrix.eliminate_zeros()
    empty, row_lower, row_upper = np.diff(matrix.indptr) == 0, program.row_lower, program.row_upper
    for low, high in ((lower, upper), (row_lower, row_upper), (row_lower[empty], 0.0), (0.0, row_upper[empty])):
        if np.any((low > high + _ROUNDING) | (low == math.inf) | (high == -math.inf)):
            return Solution(Stop.INFEASIBLE)
    if not matrix.nnz:
        x = np.where(program.cost > 0, lower, np.where(program.cost < 0, upper, np.clip(0.0, lower, upper)))
        if np.isinf(x).any():
            return Solution(Stop.UNBOUNDED)
        objective = float(program.cost @ x + program.offset)
        return Solution(
            Stop.OPTIMAL, x, objective, objective, None if program.integer.any() else np.zeros(program.rows)
        )
    return evolve(
        program,
        matrix=matrix,
        lower=lower,
        upper=np.maximum(lower, upper),
        row_lower=np.where(empty, -math.inf, row_lower),
        row_upper=np.where(empty, math.inf, np.maximum(row_lower, row_upper)),
    )


def is_feasible(program: LinearProgram, x: Floats, tolerance: float = 1e-5) -> bool:
    if x.shape != program.cost.shape or not np.isfinite(x).all():
        return False
    rows, size = program.matrix @ x, 1 + abs(program.matrix) @ np.abs(x)
    return bool(
        (np.maximum(program.row_lower - rows, rows - program.row_upper) <= tolerance * size).all()
        and (np.maximum(program.lower - x, x - program.upper) <= tolerance * (1 + np.abs(x))).all()
        and (np.abs(x - np.round(x))[program.integer] <= tolerance).all()
    )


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


def settled(attempt: Attempt, program: LinearProgram, limits: Limits) -> Solution:
    """Solve a tidied program, try again after a failure, and tell infeasible from unbounded."""
    first, integer = attempt(program, limits, False), program.integer.any()
    bounded = np.isfinite(np.where(program.cost > 0, program.lower, program.upper)[program.cost != 0]).all()
    if first.stop is Stop.LIMIT or (first.stop is Stop.OPTIMAL and (bounded or not integer)):
        return first
    if first.stop is Stop.INFEASIBLE and bounded and not integer:
        return first
    limits = evolve(limits, start=None)
    # Solvers confuse infeasible with unbounded, and CBC can call an unbounded integer program solved. A ray of
    # descent leaves only feasibility to decide.
    if not bounded and not limits.deadline.expired:
        ray = settled(attempt, _rays(program), limits)
        if ray.stop is Stop.OPTIMAL and ray.objective < -1e-6 * np.abs(program.cost * floats(ray.x)).sum() - 1e-9:
            point = settled(attempt, evolve(program, cost=0 * program.cost, offset=0.0), limits)
            return Solution(Stop.UNBOUNDED if point.x is not None else point.stop, message=point.message)
        if ray.stop is not Stop.OPTIMAL and first.stop is not Stop.OPTIMAL:
            return Solution(Stop.LIMIT if ray.stop is Stop.LIMIT else Stop.FAILED, message=ray.message)
    if first.stop is Stop.OPTIMAL:
        return first
    second = Solution(Stop.LIMIT) if limits.deadline.expired else attempt(program, limits, True)
    if second.stop is Stop.UNBOUNDED:
        return Solution(Stop.FAILED, message="the solver calls the model unbounded, but it has no ray of descent")
    return first if second.stop is Stop.FAILED and first.stop is Stop.INFEASIBLE else second


def _rays(program: LinearProgram) -> LinearProgram:
    def at_infinity(ends: Floats, far: float) -> Floats:
        return np.where(np.isfinite(ends), 0.0, far)

    return LinearProgram(
        program.cost,
        program.matrix,
        at_infinity(program.row_lower, -math.inf),
        at_infinity(program.row_upper, math.inf),
        at_infinity(program.lower, -1.0),
        at_infinity(program.upper, 1.0),
    )


def bound_from_gap(objective: float, gap: float) -> float:
    """What a solver has proven when it was asked for `narrowed(gap)` and says only that it reached that."""
    return objective - 0.999 * gap * abs(objective)


def narrowed(gap: float) -> float:
    """Some solvers divide the gap by the bound instead of the objective. This one meets `gap` either way."""
    return 0.999 * gap / (1 + gap)
