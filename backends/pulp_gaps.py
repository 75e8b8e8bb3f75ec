"""How each solver behind PuLP is told a gap, and asked for the bound that it proved."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from .answers import narrowed

#: PuLP takes a gap of 0 as none given for Gurobi, COPT and cuOpt, which then stop at their default of 1e-4.
LEAST_GAP = 1e-13

_OWN_BOUND: dict[str, Callable[[Any], float]] = {
    "CPLEX_PY": lambda model: model.solution.MIP.get_best_objective(),
    "GUROBI": lambda model: model.ObjBound,
    "HiGHS": lambda model: model.getInfo().mip_dual_bound,
    "SCIP_PY": lambda model: model.getDualbound(),
}
# For a second try: the least distance from a whole number that each can be told to accept.
_CAREFUL: dict[str, dict[str, Any]] = {
    "CPLEX_PY": {"mip.tolerances.integrality": 0.0},
    "GUROBI": {"IntFeasTol": 1e-9},
    "HiGHS": {"mip_feasibility_tolerance": 1e-9},
    "SCIP_PY": {"options": ["numerics/feastol=1e-9"]},
}


def gap_options(solver: str, gap: float, careful: bool) -> dict[str, Any] | None:
    """The arguments that make a solver close this relative gap, whatever its absolute one; None if none are known."""
    asked = narrowed(gap)
    match solver:
        case "CPLEX_CMD" | "FSCIP_CMD" | "GUROBI_CMD" | "HiGHS" | "HiGHS_CMD" | "SCIP_CMD" | "SCIP_PY":
            options = {"gapRel": asked, "gapAbs": 0.0}
        case "CPLEX_PY":
            options = {"gapRel": asked, "mip.tolerances.absmipgap": 0.0}
        case "GUROBI":
            options = {"gapRel": asked, "MIPGapAbs": 0.0}
        case "CUOPT" | "XPRESS_PY":
            options = {"gapRel": asked}
        case "XPRESS":
            # PuLP writes six decimals, and would round up.
            options = {"gapRel": math.floor(asked * 1e6) / 1e6}
        case "COPT" | "COPT_CMD" | "COPT_DLL":
            options = {"RelGap": asked, "AbsGap": 0.0}
        case "MOSEK":
            options = {"options": {"MSK_DPAR_MIO_TOL_REL_GAP": asked}}
        case "SAS94" | "SASCAS":
            options = {"relobjgap": asked, "absobjgap": 0.0}
        case "GLPK_CMD" | "PYGLPK":
            # GLPK's own gap is 0.
            options = {}
        case _:
            return None
    return options | (_CAREFUL.get(solver, {}) if careful else {})


def proven_bound(solver: str, problem: Any) -> float | None:
    """The solver's own bound on a problem that it has solved, where PuLP leaves its model within reach."""
    return float(_OWN_BOUND[solver](problem.solverModel)) if solver in _OWN_BOUND else None
