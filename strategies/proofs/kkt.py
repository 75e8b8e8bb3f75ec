"""The worst case as one program: the recourse's optimality conditions, with the scenario as a variable."""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from ...core import registry
from ...core.arrays import Floats, beside, diagonal, stacked, zeros
from ...core.backend import Stop
from ...core.deadline import Deadline
from ...core.programs.conic import ComplementarityProgram, ComplementaritySolver
from ...core.programs.linear import LinearProgram, ParametricProgram
from ...core.sets import SetDescription
from .scaling import typical, typical_bound


@frozen(eq=False)
class Exceedance:
    """A bound on the cost wherever the program is feasible, and a point above the level asked for if one was found."""

    bound: float
    point: Floats | None
    stop: Stop
    message: str = ""


def pair_count(program: ParametricProgram) -> int:
    """The number of inequalities: the search branches on each."""
    base = program.base
    ranged = base.row_lower < base.row_upper
    bounds = (base.row_lower[ranged], base.row_upper[ranged], base.lower, base.upper)
    return int(sum(np.isfinite(bound).sum() for bound in bounds))


def exceed(
    program: ParametricProgram, region: SetDescription, level: float, ceiling: float, gap: float, deadline: Deadline
) -> Exceedance:
    """Maximise the optimal cost over the region, looking only between `level` and `ceiling`, to an absolute `gap`.

    The ceiling keeps the relaxations bounded. The cost is continuous on a convex region, so if it is below the
    ceiling somewhere, it cannot be above it without meeting it: a bound below the ceiling is a true bound.
    """
    conditions, money = _conditions(program, region, ceiling)
    offset = program.base.offset
    solver: ComplementaritySolver = registry.lookup("cone_solvers", "scip")()
    solution = solver.solve(conditions, (offset - level) / money, gap / money, deadline)
    bound = offset - money * solution.bound
    point = None if solution.x is None else region.origin + region.factor @ solution.x[: len(region.lower)]
    trusted = solution.stop is not Stop.FAILED and bound < ceiling - 1e-3 * (ceiling - level)
    return Exceedance(max(bound, level) if trusted else math.inf, point, solution.stop, solution.message)


def _conditions(
    program: ParametricProgram, region: SetDescription, ceiling: float
) -> tuple[ComplementarityProgram, float]:
    """Columns: u, x, a dual for each equality, then a slack and a dual for each inequality. Also the unit of cost."""
    at, size = program.at(region.origin), len(region.lower)
    # Bounds of columns are treated as rows.
    matrix = stacked(at.matrix, diagonal(np.ones(at.columns)))
    lower, upper = np.append(at.row_lower, at.lower), np.append(at.row_upper, at.upper)
    lower_shift = stacked(program.row_shift, program.lower_shift) @ region.factor
    upper_shift = stacked(program.row_shift, program.upper_shift) @ region.factor
    equal = (lower == upper) & (abs(lower_shift - upper_shift).sum(axis=1) == 0)
    low, high = np.isfinite(lower) & ~equal, np.isfinite(upper) & ~equal

    # Quantities and prices are scaled to about 1: in MW and dollars the LP solver gives up.
    power, price = typical_bound(program, region.origin), typical(at.cost)
    equalities, inequalities = matrix[equal], stacked(matrix[low], -matrix[high])
    level = np.concatenate([lower[equal], lower[low], -upper[high]]) / power
    shift = stacked(lower_shift[equal], lower_shift[low], -upper_shift[high]) / power
    fixed, count, cost = equalities.shape[0], inequalities.shape[0], at.cost / price

    slack = stacked(zeros(fixed, count), -diagonal(np.ones(count)))
    primal = beside(
        -shift, stacked(equalities, inequalities), zeros(fixed + count, fixed), slack, zeros(fixed + count, count)
    )
    dual = beside(zeros(at.columns, size + at.columns), equalities.T, zeros(at.columns, count), inequalities.T)
    inside = beside(region.matrix, zeros(len(region.limit), at.columns + fixed + 2 * count))
    objective = np.concatenate([np.zeros(size), cost, np.zeros(fixed + 2 * count)])
    free, money = np.full(at.columns + fixed, np.inf), power * price
    linear = LinearProgram(
        cost=-objective,
        matrix=stacked(primal, dual, inside, objective[None]),
        row_lower=np.concatenate([level, cost, np.full(len(region.limit) + 1, -np.inf)]),
        row_upper=np.concatenate([level, cost, region.limit, [(ceiling - at.offset) / money]]),
        lower=np.concatenate([region.lower, -free, np.zeros(2 * count)]),
        upper=np.concatenate([region.upper, free, np.full(2 * count, np.inf)]),
    )
    slacks = size + at.columns + fixed + np.arange(count)
    return ComplementarityProgram(linear, region.balls, np.column_stack([slacks, slacks + count])), money
