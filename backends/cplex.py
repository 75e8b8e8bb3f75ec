"""CPLEX through its Python package."""

from __future__ import annotations

import weakref
from itertools import pairwise
from typing import Any

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, Sparse
from ..core.backend import Stop
from ..core.errors import InputError
from .licensed import TOLERANCES, Engine, Environment, Licensed, no_licence, package, too_large
from .ranges import INFINITE

_STOPS = {
    **dict.fromkeys(("optimal", "MIP_optimal", "optimal_tolerance"), Stop.OPTIMAL),
    **dict.fromkeys(("infeasible", "MIP_infeasible"), Stop.INFEASIBLE),
    **dict.fromkeys(("unbounded", "MIP_unbounded"), Stop.UNBOUNDED),
    **dict.fromkeys(("infeasible_or_unbounded", "MIP_infeasible_or_unbounded"), Stop.UNBOUNDED),
    **dict.fromkeys(("abort_time_limit", "MIP_time_limit_feasible", "MIP_time_limit_infeasible"), Stop.LIMIT),
    **dict.fromkeys(("abort_user", "MIP_abort_feasible", "MIP_abort_infeasible"), Stop.LIMIT),
}
_SIZE_LIMIT, _LONGEST = 1016, 1e75


def _vectors(matrix: Sparse) -> list[list[Any]]:
    at, entries = matrix.indices.tolist(), matrix.data.tolist()
    return [[at[first:last], entries[first:last]] for first, last in pairwise(matrix.indptr.tolist())]


def _pairs(which: list[int], values: Any) -> list[tuple[int, Any]]:
    return list(zip(which, values.tolist(), strict=True))


class _Engine(Engine):
    """Each model has an environment of its own."""

    name = "CPLEX"

    def __init__(self, careful: bool) -> None:
        api = self._api = package("cplex", "cplex")
        self.environment, self.errors = Environment(), (api.exceptions.CplexError,)
        try:
            model = self._model = api.Cplex()
        except api.exceptions.CplexError as error:
            raise no_licence(self.name, error) from None
        # The model is in reference cycles, which would hold its memory long after its last use.
        weakref.finalize(self, model.end).atexit = False
        for channel in ("results", "log", "warning", "error"):
            getattr(model, f"set_{channel}_stream")(None)
        self._aborter, self._integer = model.use_aborter(api.Aborter()), False
        settings = model.parameters
        simplex, mip = settings.simplex.tolerances, settings.mip.tolerances
        for tolerance in (simplex.feasibility, simplex.optimality, mip.integrality):
            tolerance.set(TOLERANCES[careful])
        mip.absmipgap.set(0.0)
        settings.threads.set(1)
        settings.preprocessing.presolve.set(int(not careful))
        settings.emphasis.numerical.set(int(careful))

    def add_rows(self, rows: Sparse) -> None:
        self._model.linear_constraints.add(lin_expr=_vectors(rows))

    def add_columns(self, columns: Sparse) -> None:
        vectors = _vectors(columns)
        self._model.variables.add(obj=[0.0] * len(vectors), columns=vectors if columns.nnz else None)

    def set_bounds(self, which: list[int], lower: Floats, upper: Floats) -> None:
        self._model.variables.set_lower_bounds(_pairs(which, np.maximum(lower, -INFINITE)))
        self._model.variables.set_upper_bounds(_pairs(which, np.minimum(upper, INFINITE)))

    def set_row_bounds(self, which: list[int], lower: Floats, upper: Floats) -> None:
        # A range is a side and a signed width. The side nearer to 0 is the one that keeps its digits.
        above, ranged = np.abs(lower) < np.abs(upper), np.isfinite(lower) & np.isfinite(upper)
        senses = np.where(lower == upper, "E", np.where(ranged, "R", np.where(above, "G", "L")))
        widths = np.where(ranged, np.where(above, upper - lower, lower - upper), 0.0)
        rows = self._model.linear_constraints
        rows.set_senses(_pairs(which, senses))
        rows.set_rhs(_pairs(which, np.where(above, lower, np.minimum(upper, INFINITE))))
        rows.set_range_values(_pairs(which, widths))

    def set_cost(self, which: list[int], cost: Floats) -> None:
        self._model.objective.set_linear(_pairs(which, cost))

    def set_search(self, integers: list[int], offset: float, gap: float, start: Floats | None) -> None:
        model, self._integer = self._model, True
        model.variables.set_types([(j, "I") for j in integers])
        model.objective.set_offset(offset)
        model.parameters.mip.tolerances.mipgap.set(min(gap, 1.0))
        if start is not None:
            model.MIP_starts.add([integers, start.tolist()], model.MIP_starts.effort_level.solve_fixed)

    def optimize(self, seconds: float, primal: bool) -> tuple[Stop, str]:
        model, calls = self._model, self._api._internal._procedural
        model.parameters.timelimit.set(min(seconds, _LONGEST))
        self._aborter.clear()
        # `Cplex.solve` makes these calls too, but takes Ctrl-C from the whole process meanwhile.
        method = calls.CR.CPXXmipopt if self._integer else calls.CR.CPXXprimopt if primal else calls.CR.CPXXdualopt
        calls.check_status(model._env._e, method(model._env._e, model._lp))
        code, names = model.solution.get_status(), model.solution.status
        return next(
            (stop for name, stop in _STOPS.items() if getattr(names, name) == code), Stop.FAILED
        ), f"status {code}"

    def cancel(self) -> None:
        self._aborter.abort()

    def point(self) -> list[float] | None:
        solution = self._model.solution
        return None if solution.get_solution_type() == solution.type.none else solution.get_values()

    def duals(self) -> list[float]:
        return self._model.solution.get_dual_values() if self._model.linear_constraints.get_num() else []

    def bound(self) -> float:
        return self._model.solution.MIP.get_best_objective()

    def licence_fault(self, error: Exception) -> InputError | None:
        if error.args[2:] == (_SIZE_LIMIT,):
            return too_large(self.name, self._model.linear_constraints.get_num(), self._model.variables.get_num())
        return no_licence(self.name, error) if "licens" in str(error).lower() else None


@frozen
class Cplex(Licensed):
    """The CPLEX solver, from the extra `cplex`. Its free Community Edition solves only small models."""

    _engine = _Engine
