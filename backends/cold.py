"""A solve from cold: what is done before and after a solver, so that its quirks do not reach the caller."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from attrs import evolve

from ..core.arrays import Floats, beside, diagonal, floats
from ..core.backend import Limits, Solution, Stop
from ..core.deadline import Deadline
from ..core.programs.linear import LinearProgram
from .answers import is_feasible, is_proven, meets_rows, snapped
from .ranges import (
    INFINITE,
    TOLERANCE,
    cost_factor,
    faint_costs_matter,
    forces_infinity,
    holds_nan,
    is_minute,
    is_vast,
    misread,
    with_lifted_rows,
    without_far_bounds,
)

#: One run of a solver. The flag asks for safer settings, after a failure or a doubtful answer.
Attempt = Callable[[LinearProgram, Limits, bool], Solution]

_ROUNDING = 1e-7
_MAGNIFIED = 2.0**20


def tidied(program: LinearProgram, limits: Limits) -> LinearProgram | Solution:
    """The program with no crossed bounds and whole bounds on its integers; or the answer, if it needs no solver."""
    lower, upper, matrix = program.lower, program.upper, program.matrix
    if holds_nan(program):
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


def solve_cold(attempt: Attempt, program: LinearProgram, limits: Limits) -> Solution:
    """The checked answer of a solver. Where its tolerances leave that in doubt, and nothing proves it, FAILED."""
    tidy = tidied(program, limits)
    if isinstance(tidy, Solution):
        return tidy
    integer, doubt, factor = tidy.integer.any(), misread(tidy), cost_factor(tidy)
    if integer and (lifted := with_lifted_rows(tidy)) is not tidy:
        tidy, doubt = lifted, doubt or misread(lifted)
    near, costs = without_far_bounds(tidy), factor * np.abs(tidy.cost[tidy.cost != 0])
    if forces_infinity(near) or costs.max(initial=0.0) >= INFINITE:
        return _badly_scaled("a bound or a cost is so large that solvers take it as infinite")
    if doubt and integer:
        return _badly_scaled(doubt)
    # Only a gap needs the offset, which can drown the rest of the objective.
    kept = tidy.offset if integer and limits.gap else 0.0
    given = evolve(near, cost=factor * near.cost, offset=factor * kept)
    found = _settled(partial(_in_whole_numbers, attempt), given, limits)
    if near is not tidy and (found.stop is Stop.UNBOUNDED or (found.x is not None and not is_feasible(tidy, found.x))):
        return _badly_scaled("the optimum depends on a bound so large that solvers take it as infinite")
    if integer and (found.x is not None or found.stop is Stop.INFEASIBLE) and is_vast(given, found.x):
        return _badly_scaled("it needs continuous values above 1e9, or terms above 1e10")
    if not integer and found.x is not None and is_minute(given, found.x):
        doubt = doubt or "its sides and its solution are below 1e-3"
    if found.stop is Stop.OPTIMAL and faint_costs_matter(given, floats(found.x)):
        if integer:
            return _badly_scaled(f"its costs run from {costs.min() / factor:.3g} to {costs.max() / factor:.3g}")
        # Such costs are mostly rounding noise, under 1e-10 of the largest, so the first answer stands unless bettered.
        if not is_proven(given, found):
            dearer = evolve(given, cost=_MAGNIFIED * given.cost)
            if is_proven(dearer, again := attempt(dearer, limits, False)):
                given, found, factor = dearer, again, _MAGNIFIED * factor
    if doubt and found.stop is not Stop.LIMIT and not _holds(attempt, given, found, limits):
        return Solution(Stop.LIMIT) if limits.deadline.expired else _badly_scaled(doubt)
    return evolve(
        found,
        objective=found.objective / factor + (tidy.offset - kept),
        bound=found.bound / factor + (tidy.offset - kept),
        row_duals=None if found.row_duals is None else found.row_duals / factor,
    )


def _badly_scaled(cause: str) -> Solution:
    return Solution(Stop.FAILED, message=f"the model is too badly scaled: {cause}")


def _holds(attempt: Attempt, program: LinearProgram, found: Solution, limits: Limits) -> bool:
    """Whether duals prove this answer to a continuous program."""
    if found.stop is not Stop.INFEASIBLE:
        return is_proven(program, found)
    count, identity = 2 * program.rows, diagonal(np.ones(program.rows))
    elastic = evolve(program, cost=0 * program.cost).with_columns(
        np.ones(count), np.zeros(count), np.full(count, math.inf), beside(identity, -identity)
    )
    least = attempt(elastic, limits, False)
    return is_proven(elastic, least) and not meets_rows(program, floats(least.x)[: program.columns])


def _in_whole_numbers(attempt: Attempt, program: LinearProgram, limits: Limits, careful: bool) -> Solution:
    """An attempt whose integers are whole. A solver takes 1e-7 as 0, though a large entry makes it count."""
    found = attempt(program, limits, careful)
    if found.x is None or not program.integer.any():
        return found
    x, whole = snapped(program, found.x), program.integer
    if not meets_rows(program, x):
        lower, upper = np.where(whole, x, program.lower), np.where(whole, x, program.upper)
        fixed = evolve(program, lower=lower, upper=upper, integer=np.zeros(len(x)))
        # A point found in time is worth a moment more.
        deadline = Deadline(1.0) if found.stop is Stop.LIMIT else limits.deadline
        rest = Solution(Stop.INFEASIBLE) if whole.all() else attempt(fixed, Limits(deadline=deadline), False)
        if rest.x is None or not meets_rows(program, x := snapped(fixed, rest.x)):
            if Stop.LIMIT in (found.stop, rest.stop):
                return Solution(Stop.LIMIT, bound=found.bound)
            return Solution(Stop.FAILED, message="the solver's point is not feasible once its integers are whole")
    objective = float(program.cost @ x + program.offset)
    allowed = limits.gap * max(abs(objective), abs(found.bound)) + TOLERANCE * (1 + np.abs(program.cost) @ np.abs(x))
    if found.stop is Stop.OPTIMAL and not objective - found.bound <= allowed:
        cause = "the solver's bound is not within the gap of its point"
        return Solution(Stop.FAILED, x, objective, min(found.bound, objective), message=cause)
    return Solution(found.stop, x, objective, min(found.bound, objective))


def _settled(attempt: Attempt, program: LinearProgram, limits: Limits) -> Solution:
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
        ray = _settled(attempt, _rays(program), limits)
        if ray.stop is Stop.OPTIMAL and ray.objective < -1e-6 * np.abs(program.cost * floats(ray.x)).sum() - 1e-9:
            point = _settled(attempt, evolve(program, cost=0 * program.cost, offset=0.0), limits)
            return Solution(Stop.UNBOUNDED if point.x is not None else point.stop, message=point.message)
        if ray.stop is not Stop.OPTIMAL and first.stop is not Stop.OPTIMAL:
            return Solution(Stop.LIMIT if ray.stop is Stop.LIMIT else Stop.FAILED, message=ray.message)
    if first.stop is Stop.OPTIMAL:
        return first
    second = Solution(Stop.LIMIT) if limits.deadline.expired else attempt(program, limits, True)
    if second.stop is Stop.UNBOUNDED:
        return Solution(Stop.FAILED, message="the solver calls the model unbounded, but it has no ray of descent")
    if first.x is not None and second.x is None and second.stop is not Stop.LIMIT:
        return first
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
