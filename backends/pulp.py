"""The solvers that PuLP reaches, under PuLP 3.3 and PuLP 4."""

from __future__ import annotations

import math
import time
import warnings
from functools import cache
from typing import Any

import numpy as np
from attrs import field, frozen

from ..core.arrays import Floats, floats
from ..core.backend import Backend, Limits, Solution, Stop
from ..core.errors import InputError, suggestion
from ..core.programs.linear import LinearProgram
from .answers import answer, bound_from_gap
from .cbc import run_cbc, without_free_columns
from .cold import solve_cold
from .highs import run_highs
from .pulp_gaps import LEAST_GAP, gap_options, proven_bound
from .ranges import suits_cbc
from .worker import run_apart

_ALIASES = {"COIN_CMD": "CBC", "PULP_CBC_CMD": "CBC", "SCIP": "SCIP_PY", "GLPK": "GLPK_CMD", "CPLEX": "CPLEX_PY"}
# The libraries are CBC too, but PuLP cannot turn off the cuts that lose optima in them, so the program stands in.
_CBC = ("CBC", "COINMP_DLL", "CyLP")
# These solve only continuous programs, or only those with no continuous column.
_PARTIAL = ("CHOCO_CMD", "CLARABEL", "CPSAT", "GLOP")


@cache
def _cbc_path() -> str:
    import pulp

    with warnings.catch_warnings(action="ignore"):
        for name in ("PULP_CBC_CMD", "COIN_CMD"):
            if name in pulp.listSolvers() and (path := pulp.getSolver(name).available()):
                return str(path)
    raise InputError("PuLP finds no CBC program: install it with `pip install 'pulp[cbc]'`, or choose another backend")


def _engine(solver: object) -> str:
    import pulp

    known = {name.upper(): name for name in ("CBC", *pulp.listSolvers()) if name not in (*_PARTIAL, *_ALIASES)}
    asked = str(solver).upper()
    name = known.get(_ALIASES.get(asked, asked))
    with warnings.catch_warnings(action="ignore"):
        if name == "CBC" or (name is not None and pulp.getSolver(name, msg=False).available()):
            _cbc_path()
            return name
        usable = ["CBC", *(other for other in pulp.listSolvers(onlyAvailable=True) if other.upper() in known)]
    if asked in _PARTIAL:
        cause = "cannot solve mixed-integer programs"
    else:
        cause = "is not installed" if name else "is not a solver of PuLP"
    raise InputError(f"{solver!r} {cause}; the pulp backend can use {', '.join(usable)}{suggestion(asked, usable)}")


@frozen
class Pulp(Backend):
    """CBC, or another solver by its name in `pulp.listSolvers()`. Every solve is from cold.

    Where another solver gives PuLP no usable duals, CBC solves the continuous programs. HiGHS solves the integer
    programs whose entries are too large for CBC.
    """

    solver: str = field(default="CBC", converter=_engine)

    def solve(self, program: LinearProgram, limits: Limits) -> Solution:
        return solve_cold(self._attempt, program, limits)

    def _attempt(self, program: LinearProgram, limits: Limits, careful: bool) -> Solution:
        if self.solver in _CBC and not suits_cbc(program):
            return run_highs(program, limits, careful)
        if self.solver in _CBC or (careful and not program.integer.any()):
            rest = (limits.gap, limits.start, careful)
            return without_free_columns(lambda p: run_apart(limits.deadline, run_cbc, _cbc_path(), p, *rest), program)
        # PuLP reports some solvers' stop at a gap as a failure, so the second try asks for none.
        return run_apart(limits.deadline, _run_other, self.solver, program, 0.0 if careful else limits.gap, careful)


def _modelled(program: LinearProgram) -> tuple[Any, list[Any], list[tuple[int, str]]]:
    """The PuLP problem, its variables, and the row and the name of each constraint."""
    import pulp

    problem: Any = pulp.LpProblem("model", pulp.LpMinimize)
    expression: Any = getattr(pulp.LpAffineExpression, "from_list", pulp.LpAffineExpression)
    columns = [
        problem.add_variable(f"C{j}", *(end if math.isfinite(end) else None for end in ends), kind)
        for j, (*ends, kind) in enumerate(
            zip(
                program.lower.tolist(),
                program.upper.tolist(),
                np.where(program.integer, "Integer", "Continuous").tolist(),
                strict=True,
            )
        )
    ]
    # The offset is a column, so that the solver's gap includes it.
    offset = (problem.add_variable("ONE", 1, 1), float(program.offset))
    problem.setObjective(expression([*zip(columns, program.cost.tolist(), strict=True), offset]))
    names, matrix = [], program.matrix
    for i, (low, high) in enumerate(zip(program.row_lower.tolist(), program.row_upper.tolist(), strict=True)):
        span = slice(matrix.indptr[i], matrix.indptr[i + 1])
        row = expression([(columns[j], float(a)) for j, a in zip(matrix.indices[span], matrix.data[span], strict=True)])
        sides = [row == low] if low == high else [row >= low] if low > -math.inf else []
        for side in sides + ([row <= high] if low < high < math.inf else []):
            names.append((i, f"R{len(names)}"))
            problem.addConstraint(side, names[-1][1])
    return problem, columns, names


def _run_other(solver: str, program: LinearProgram, gap: float, careful: bool, seconds: float) -> Solution:
    import pulp

    end, integer = time.monotonic() + seconds, program.integer.any()
    problem, columns, names = _modelled(program)
    options: dict[str, Any] = {"msg": False, "mip": bool(integer)}
    if seconds < math.inf:
        options["timeLimit"] = max(end - time.monotonic(), 0.01)
    gap = max(gap, LEAST_GAP)
    if integer:
        if (gaps := gap_options(solver, gap, careful)) is None:
            return Solution(Stop.FAILED, message=f"PuLP cannot set the gap of {solver}, so it would prove no bound")
        options |= gaps
    # Kept until the bound is read: Gurobi's model goes with it.
    engine = pulp.getSolver(solver, **options)
    outcome = problem.solve(engine)
    # PuLP 3 calls any feasible point optimal, and tells the difference in `sol_status`.
    status = int(getattr(outcome, "status", outcome))
    optimal = status == 1 and getattr(problem, "sol_status", 1) == 1
    if hasattr(outcome, "status"):
        optimal = outcome.status.name in ("Optimal", "GapLimit")
    values = [column.varValue for column in columns]
    if solver == "SCIP_PY" and not optimal and problem.solverModel.getStatus() == "gaplimit":
        # PuLP 3 takes this stop as a failure.
        optimal, values = True, [problem.solverModel.getVal(column.solverVar) for column in columns]
    # A column that appears nowhere gets no value.
    x = floats(values)
    x = np.where(np.isnan(x), np.clip(0.0, program.lower, program.upper), x)
    if time.monotonic() >= end - 0.05 * min(seconds, 1.0):
        return answer(program, Stop.LIMIT, x)
    if not optimal:
        stop = {-1: Stop.INFEASIBLE, -2: Stop.UNBOUNDED}.get(status, Stop.FAILED)
        return Solution(stop, message=f"{solver} ended with PuLP's status {status}")
    if integer:
        if (bound := proven_bound(solver, problem)) is None:
            bound = bound_from_gap(float(program.cost @ x + program.offset), gap)
        return answer(program, Stop.OPTIMAL, x, bound)
    duals: Floats = np.zeros(program.rows)
    for i, name in names:
        duals[i] += problem.get_constraint_by_name(name).pi or 0.0
    return answer(program, Stop.OPTIMAL, x, duals=duals)
