"""HiGHS through highspy: one live model, warm-started after each change."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, csr, floats, zeros
from ..core.backend import Backend, Limits, Model, Solution, Stop
from ..core.errors import Stopped
from ..core.linear import LinearProgram

# A cold solve with more entries than this may take long enough that Ctrl-C must be able to reach it.
_WATCHED_ENTRIES = 20_000

_DUAL, _PRIMAL, _ENDLESS = 1, 4, 2**31 - 1
_PRICING, _CHOOSE, _DEVEX = "simplex_dual_edge_weight_strategy", -1, 1
_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_abs_gap": 1e-9,
    # Shift factors are tiny but many, and the default would drop them.
    "small_matrix_value": 1e-12,
    # Devex pricing: steepest-edge weights are recomputed whenever rows are added, which takes longer than the solve.
    _PRICING: _DEVEX,
}


@frozen
class Highs(Backend):
    """The HiGHS solver."""

    warm_start = True

    def solve(self, program: LinearProgram, limits: Limits) -> Solution:
        return self.load(program).run(limits)

    def load(self, program: LinearProgram) -> Model:
        return _LiveModel(self, program)


def _changed(*pairs: tuple[Floats, Floats]) -> Any:
    return np.flatnonzero(np.logical_or.reduce([old != new for old, new in pairs])).astype(np.int32)


class _LiveModel(Model):
    def __init__(self, backend: Backend, program: LinearProgram) -> None:
        super().__init__(backend, program)
        self._pass()

    def _pass(self, **options: Any) -> None:
        import highspy

        program = self.program
        self._warm = self._repriced = self._retrying = False
        self._highs: Any = highspy.Highs()
        for name, value in (_OPTIONS | options).items():
            self._highs.setOptionValue(name, value)
        matrix = program.matrix.copy()
        matrix.sum_duplicates()
        status = self._highs.passModel(
            *(program.columns, program.rows, matrix.nnz, 2, 1, program.offset),
            *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            program.integer.astype(np.int32),
        )
        self._refused = status == highspy.HighsStatus.kError

    def reset(self) -> None:
        # The second try takes another route: without presolve, and with the solver's own choice of pricing.
        self._pass(presolve="off", **{_PRICING: _CHOOSE})
        self._retrying = True

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        which = _changed((self.program.lower, lower), (self.program.upper, upper))
        super().set_bounds(lower, upper)
        self._highs.changeColsBounds(len(which), which, lower[which], upper[which])

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        which = _changed((self.program.row_lower, lower), (self.program.row_upper, upper))
        super().set_row_bounds(lower, upper)
        self._highs.changeRowsBounds(len(which), which, lower[which], upper[which])

    def set_cost(self, cost: Floats) -> None:
        which = _changed((self.program.cost, cost))
        super().set_cost(cost)
        self._repriced |= self._warm and len(which) > 0
        self._highs.changeColsCost(len(which), which, cost[which])

    def add_rows(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        rows = csr(matrix)
        super().add_rows(rows, lower, upper)
        self._highs.addRows(len(lower), floats(lower), floats(upper), rows.nnz, rows.indptr, rows.indices, rows.data)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Any = None) -> None:
        matrix = zeros(self.program.rows, len(cost)) if matrix is None else csr(matrix)
        columns = matrix.tocsc()
        super().add_columns(cost, lower, upper, matrix)
        self._highs.addCols(
            *(len(cost), floats(cost), floats(lower), floats(upper)),
            *(columns.nnz, columns.indptr, columns.indices, columns.data),
        )

    def run(self, limits: Limits) -> Solution:
        program, highs = self.program, self._highs
        if self._refused:
            return Solution(Stop.FAILED, message="the model was refused: it holds NaN, or entries beyond 1e15")
        if limits.deadline.expired:
            return Solution(Stop.LIMIT)
        if not program.columns:
            return _without_columns(program)
        if program.integer.any():
            return self._run_integer(limits)
        # The clock of HiGHS runs on over re-solves.
        highs.setOptionValue("time_limit", highs.getRunTime() + limits.deadline.remaining)
        size = program.rows + program.columns
        # New costs leave the basis nearly primal feasible. The primal simplex can stall, so it gets a short turn.
        if not (self._repriced and self._pivot(_PRIMAL, 100 + size // 3)):
            # A warm start can cycle. One that takes this long has failed, and is tried again from cold.
            if self._warm or program.matrix.nnz < _WATCHED_ENTRIES:
                self._pivot(_DUAL, 1000 + 2 * size if self._warm else _ENDLESS)
            elif not self._watched(limits):
                return Solution(Stop.LIMIT)
        if self._retrying:
            highs.setOptionValue(_PRICING, _DEVEX)
        self._repriced = self._retrying = False
        self._warm = True
        stop = self._stop(limits)
        if stop is not Stop.OPTIMAL:
            return Solution(stop, message=highs.getModelStatus().name)
        found, objective = highs.getSolution(), highs.getObjectiveValue()
        return Solution(stop, floats(found.col_value), objective, objective, floats(found.row_dual))

    def _pivot(self, method: int, most: int) -> bool:
        """True if the simplex method reached the optimum in so many pivots."""
        self._highs.setOptionValue("simplex_strategy", method)
        self._highs.setOptionValue("simplex_iteration_limit", most)
        self._highs.run()
        return self._highs.getModelStatus().name == "kOptimal"

    def _run_integer(self, limits: Limits) -> Solution:
        highs = self._highs
        highs.setOptionValue("time_limit", limits.deadline.remaining)
        highs.setOptionValue(_PRICING, _CHOOSE)
        highs.setOptionValue("mip_rel_gap", limits.gap)
        if limits.start is not None:
            columns = np.flatnonzero(self.program.integer).astype(np.int32)
            highs.setSolution(len(columns), columns, floats(limits.start))
        # What is known so far, in case the solver has to be left behind.
        known: dict[str, Any] = {}

        def keep_solution(event: Any) -> None:
            known.update(x=np.array(event.data_out.mip_solution), objective=event.data_out.objective_function_value)

        def keep_bound(event: Any) -> None:
            known.update(bound=event.data_out.mip_dual_bound)
            event.interrupt(limits.deadline.expired)

        highs.cbMipImprovingSolution.subscribe(keep_solution)
        highs.cbMipInterrupt.subscribe(keep_bound)
        if not self._watched(limits):
            return Solution(Stop.LIMIT, **known)
        highs.clearCallbacks()
        stop, info = self._stop(limits), highs.getInfo()
        if stop not in (Stop.OPTIMAL, Stop.LIMIT):
            return Solution(stop, message=highs.getModelStatus().name)
        bound = info.mip_dual_bound if stop is Stop.OPTIMAL or known else -math.inf
        if info.primal_solution_status != 2:
            return Solution(stop if stop is Stop.LIMIT else Stop.FAILED, bound=bound, message="no feasible point")
        objective = info.objective_function_value
        return Solution(stop, floats(highs.getSolution().col_value), objective, min(bound, objective))

    def _watched(self, limits: Limits) -> bool:
        """Run under the deadline. False if the solver did not return, and was replaced."""
        highs = self._highs
        try:
            limits.deadline.watch(highs.run, lambda: highs.setOptionValue("time_limit", 0.0))
        except Stopped:
            self._pass()
            return False
        return True

    def _stop(self, limits: Limits) -> Stop:
        status = self._highs.getModelStatus().name
        if status == "kUnboundedOrInfeasible" and self.program.cost.any():
            model = _LiveModel(self.backend, self.program)
            model.set_cost(np.zeros(self.program.columns))
            feasibility = model.run(limits).stop
            return Stop.UNBOUNDED if feasibility is Stop.OPTIMAL else feasibility
        return {
            "kOptimal": Stop.OPTIMAL,
            "kInfeasible": Stop.INFEASIBLE,
            "kUnboundedOrInfeasible": Stop.INFEASIBLE,
            "kUnbounded": Stop.UNBOUNDED,
            "kTimeLimit": Stop.LIMIT,
            "kInterrupt": Stop.LIMIT,
        }.get(status, Stop.FAILED)


def _without_columns(program: LinearProgram) -> Solution:
    if (program.row_lower > 1e-9).any() or (program.row_upper < -1e-9).any():
        return Solution(Stop.INFEASIBLE)
    return Solution(Stop.OPTIMAL, np.zeros(0), program.offset, program.offset, np.zeros(program.rows))
