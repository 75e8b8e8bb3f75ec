"""SCIP through PySCIPOpt, for programs with complementarity pairs and balls."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ..core.arrays import floats
from ..core.backend import Solution, Stop
from ..core.deadline import Deadline
from ..core.programs.conic import ComplementarityProgram
from .ranges import INFINITE, forces_infinity, holds_nan
from .worker import run_apart

# The tighter tolerance gives the tighter bound; the looser is for when SCIP's LP solver cannot reach it.
_TOLERANCES = (1e-8, 1e-6)


class Scip:
    def solve(self, program: ComplementarityProgram, cutoff: float, gap: float, deadline: Deadline) -> Solution:
        linear = program.linear
        sizes = np.abs(np.append(linear.cost, linear.matrix.data))
        # SCIP would call such a program infeasible, which the caller takes as a proof.
        if holds_nan(linear) or forces_infinity(linear) or not (sizes < INFINITE).all() or not cutoff > -INFINITE:
            return Solution(Stop.FAILED, message="the model holds NaN, or a number that SCIP takes as infinite")
        if deadline.expired:
            return Solution(Stop.LIMIT)
        # SCIP and its LP solver write about trouble that they recover from to standard error; no setting stops that.
        return run_apart(deadline, _attempts, program, cutoff, gap)


def _attempts(program: ComplementarityProgram, cutoff: float, gap: float, seconds: float) -> Solution:
    solution, deadline = Solution(Stop.FAILED), Deadline(seconds)
    for tolerance in _TOLERANCES:
        solution = _attempt(program, cutoff, gap, deadline, tolerance)
        if solution.stop is not Stop.FAILED:
            break
    return solution


def _attempt(
    program: ComplementarityProgram, cutoff: float, gap: float, deadline: Deadline, tolerance: float
) -> Solution:
    settings = {
        "limits/time": min(deadline.remaining, INFINITE),
        "limits/absgap": gap,
        "numerics/feastol": tolerance,
        # This is how the worker is asked for its bound so far.
        "misc/catchctrlc": True,
        # The ball is convex and cutting planes serve; calls to a nonlinear solver only take time.
        "nlp/disable": True,
    }
    try:
        model, columns = _build(program)
        model.setParams(settings)
        model.setObjlimit(min(cutoff, INFINITE))
        # Without the GIL, so that the worker notices when the program has ended.
        model.optimizeNogil()
    except Exception as error:  # PySCIPOpt raises plain exceptions
        return Solution(Stop.FAILED, message=str(error))
    status = model.getStatus()
    if status == "infeasible":
        return Solution(Stop.INFEASIBLE, bound=cutoff)
    if status not in ("optimal", "gaplimit", "timelimit", "userinterrupt"):
        return Solution(Stop.FAILED, message=f"SCIP ended as {status}")
    stop = Stop.OPTIMAL if status in ("optimal", "gaplimit") else Stop.LIMIT
    bound = model.getDualbound()
    bound = min(bound, cutoff) if bound > -1e19 else -math.inf
    if not model.getNSols():
        return Solution(stop, bound=bound)
    best = model.getBestSol()
    return Solution(stop, floats([best[column] for column in columns]), model.getSolObjVal(best), bound)


def _build(program: ComplementarityProgram) -> tuple[Any, list[Any]]:
    from pyscipopt import ExprCons, Model, quicksum

    def finite(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    linear, model = program.linear, Model()
    model.hideOutput()
    columns = [
        model.addVar(lb=finite(lower), ub=finite(upper), obj=float(cost))
        for lower, upper, cost in zip(linear.lower, linear.upper, linear.cost, strict=True)
    ]
    matrix = linear.matrix
    for row, (lower, upper) in enumerate(zip(linear.row_lower, linear.row_upper, strict=True)):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        terms = zip(matrix.data[span].tolist(), matrix.indices[span], strict=True)
        if math.isfinite(lower) or math.isfinite(upper):
            model.addCons(ExprCons(quicksum(value * columns[at] for value, at in terms), finite(lower), finite(upper)))
    for ball in program.balls:
        model.addCons(quicksum(columns[at] * columns[at] for at in ball) <= 1)
    for one, other in program.pairs:
        model.addConsSOS1([columns[one], columns[other]])
    return model, columns
