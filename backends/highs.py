"""HiGHS through highspy. A continuous program is one live model, warm-started after each change."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, Sparse, csr, floats, indices, zeros
from ..core.backend import Backend, Limits, Model, Solution, Stop
from ..core.programs.linear import LinearProgram
from .answers import answer, is_proven, is_sure
from .cold import solve_cold
from .highs_session import WATCHED_ENTRIES, Session
from .ranges import FAINT_COST, SMALL_ENTRY, has_ordinary_costs, is_hidden, is_minute, largest_entries

_DUAL, _PRIMAL, _ENDLESS = 1, 4, 2**31 - 1
_PRICING, _CHOOSE, _DEVEX = "simplex_dual_edge_weight_strategy", -1, 1
# Beyond this value of a column, an entry that HiGHS dropped can count.
_FAR = 1e6


@frozen
class Highs(Backend):
    """The HiGHS solver."""

    warm_start = True

    def solve(self, program: LinearProgram, limits: Limits) -> Solution:
        return solve_cold(run_highs, program, limits)

    def load(self, program: LinearProgram) -> Model:
        return Model(self, program) if program.integer.any() else _LiveModel(self, program)


def run_highs(program: LinearProgram, limits: Limits, careful: bool) -> Solution:
    session = Session(program, presolve="off" if careful else "choose", time_limit=limits.deadline.remaining)
    if program.integer.any():
        return _search(session, program, limits, careful)
    if program.matrix.nnz < WATCHED_ENTRIES:
        session.run()
    elif not session.run_watched(limits):
        return Solution(Stop.LIMIT)
    if session.stop is not Stop.OPTIMAL:
        return _ended(session)
    found = session.highs.getSolution()
    return answer(program, Stop.OPTIMAL, found.col_value, duals=found.row_dual)


def _search(session: Session, program: LinearProgram, limits: Limits, careful: bool) -> Solution:
    highs = session.highs
    session.set("mip_rel_gap", limits.gap)
    if careful:
        session.set("mip_feasibility_tolerance", 1e-9)
    if limits.start is not None and not session.refusal:
        columns = np.flatnonzero(program.integer).astype(np.int32)
        # A start is only a hint, so HiGHS may refuse it.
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
    if not session.run_watched(limits):
        return Solution(Stop.LIMIT, **known)
    highs.clearCallbacks()
    stop, info = session.stop, highs.getInfo()
    if stop not in (Stop.OPTIMAL, Stop.LIMIT):
        return _ended(session)
    bound = info.mip_dual_bound if stop is Stop.OPTIMAL or known else -math.inf
    if info.primal_solution_status != 2:
        return Solution(stop, bound=bound) if stop is Stop.LIMIT else Solution(Stop.FAILED, message="no feasible point")
    return answer(program, stop, highs.getSolution().col_value, bound)


def _ended(session: Session) -> Solution:
    return Solution(session.stop, message=f"HiGHS ended with {session.status}")


def _changed(*pairs: tuple[Floats, Floats]) -> Any:
    return np.flatnonzero(np.logical_or.reduce([old != new for old, new in pairs])).astype(np.int32)


def _is_huge(matrix: Sparse) -> bool:
    """Whether an entry is so large that it magnifies the tolerances, or is NaN."""
    return not np.abs(matrix.data).max(initial=0.0) <= 1 / SMALL_ENTRY


def _has_tiny_row(rows: Sparse) -> bool:
    largest = largest_entries(rows)
    return bool(((largest > 0) & (largest < 1e-4)).any())


class _LiveModel(Model):
    """Answers are not checked, which would take as long as a re-solve, unless the numbers give cause.

    What HiGHS refuses, fails on or cannot prove is solved from cold, where everything is checked.
    """

    def __init__(self, backend: Backend, program: LinearProgram) -> None:
        super().__init__(backend, program)
        self._pass()

    def _pass(self, **options: Any) -> None:
        matrix = self.program.matrix
        # Steepest-edge weights are recomputed whenever rows are added, which takes longer than the solve.
        self._session = Session(self.program, **({_PRICING: _DEVEX} | options))
        self._warm = self._repriced = self._retrying = False
        self._odd_matrix = _is_huge(matrix) or _has_tiny_row(matrix)
        self._tiny_columns, self._tiny_entries = indices(()), np.zeros(0)
        self._judge_columns(matrix.tocsc())
        self._judge_costs()

    def _judge_columns(self, last: Sparse) -> None:
        largest = largest_entries(last)
        if len(tiny := np.flatnonzero((largest > 0) & (largest < SMALL_ENTRY))):
            self._tiny_columns = np.append(self._tiny_columns, tiny + self.program.columns - len(largest))
            self._tiny_entries = np.append(self._tiny_entries, largest[tiny])

    def _judge_costs(self) -> None:
        sizes = np.abs(self.program.cost)
        self._odd_costs = not has_ordinary_costs(sizes)
        self._faint_costs = bool(((sizes > 0) & (sizes < FAINT_COST)).any())

    def reset(self) -> None:
        # The second try takes another route: without presolve, and with the solver's own choice of pricing.
        self._pass(presolve="off", **{_PRICING: _CHOOSE})
        self._retrying = True

    def set_bounds(self, lower: Floats, upper: Floats) -> None:
        which = _changed((self.program.lower, lower), (self.program.upper, upper))
        super().set_bounds(lower, upper)
        self._session.call("changeColsBounds", len(which), which, lower[which], upper[which])

    def set_row_bounds(self, lower: Floats, upper: Floats) -> None:
        which = _changed((self.program.row_lower, lower), (self.program.row_upper, upper))
        super().set_row_bounds(lower, upper)
        self._session.call("changeRowsBounds", len(which), which, lower[which], upper[which])

    def set_cost(self, cost: Floats) -> None:
        which = _changed((self.program.cost, cost))
        super().set_cost(cost)
        self._repriced |= self._warm and len(which) > 0
        self._session.call("changeColsCost", len(which), which, cost[which])
        self._judge_costs()

    def add_rows(self, matrix: Any, lower: Floats, upper: Floats) -> None:
        rows = csr(matrix)
        super().add_rows(rows, lower, upper)
        self._session.call(
            "addRows", len(lower), floats(lower), floats(upper), rows.nnz, rows.indptr, rows.indices, rows.data
        )
        self._odd_matrix |= _is_huge(rows) or _has_tiny_row(rows)

    def add_columns(self, cost: Floats, lower: Floats, upper: Floats, matrix: Any = None) -> None:
        matrix = zeros(self.program.rows, len(cost)) if matrix is None else csr(matrix)
        columns = matrix.tocsc()
        super().add_columns(cost, lower, upper, matrix)
        self._session.call(
            *("addCols", len(cost), floats(cost), floats(lower), floats(upper)),
            *(columns.nnz, columns.indptr, columns.indices, columns.data),
        )
        self._odd_matrix |= _is_huge(columns)
        self._judge_columns(columns)
        self._judge_costs()

    def run(self, limits: Limits) -> Solution:
        if limits.deadline.expired:
            return Solution(Stop.LIMIT)
        if self._session.refusal:
            # A later change may have undone what was refused, and the whole program has its duplicates summed.
            self._pass()
        if self._session.refusal or self._odd_costs or not self.program.columns:
            return self.backend.solve(self.program, limits)
        last_try, solution = self._retrying, self._resolve(limits)
        if solution.stop is Stop.LIMIT or (solution.stop is Stop.FAILED and not last_try) or self._stands(solution):
            return solution
        return self.backend.solve(self.program, limits)

    def _stands(self, solution: Solution) -> bool:
        program = self.program
        odd = self._odd_matrix or (self._session.dropped and _reaches_far(program, solution.x))
        if not odd and len(tiny := self._tiny_columns):
            odd = is_hidden(self._tiny_entries, np.maximum(program.upper[tiny], -program.lower[tiny])).any()
        if solution.stop is not Stop.OPTIMAL:
            return solution.stop is Stop.INFEASIBLE and not odd
        if odd or not math.isfinite(solution.objective):
            return math.isfinite(solution.objective) and is_proven(program, solution)
        return not (self._faint_costs or is_minute(program, floats(solution.x))) or is_sure(program, solution)

    def _resolve(self, limits: Limits) -> Solution:
        program, session, highs = self.program, self._session, self._session.highs
        # The clock of HiGHS runs on over re-solves.
        session.set("time_limit", highs.getRunTime() + limits.deadline.remaining)
        size = program.rows + program.columns
        # New costs leave the basis nearly primal feasible. The primal simplex can stall, so it gets a short turn.
        if not (self._repriced and self._pivot(_PRIMAL, 100 + size // 3)):
            # A warm start can cycle. One that takes this long has failed, and is tried again from cold.
            if self._warm or program.matrix.nnz < WATCHED_ENTRIES:
                self._pivot(_DUAL, 1000 + 2 * size if self._warm else _ENDLESS)
            elif not session.run_watched(limits):
                self._pass()
                return Solution(Stop.LIMIT)
        if self._retrying:
            session.set(_PRICING, _DEVEX)
        self._repriced = self._retrying = False
        self._warm = True
        if session.stop is not Stop.OPTIMAL:
            return _ended(session)
        found, objective = highs.getSolution(), highs.getObjectiveValue()
        return Solution(Stop.OPTIMAL, floats(found.col_value), objective, objective, floats(found.row_dual))

    def _pivot(self, method: int, most: int) -> bool:
        """True if the simplex method reached the optimum in so many pivots."""
        self._session.set("simplex_strategy", method)
        self._session.set("simplex_iteration_limit", most)
        self._session.run()
        return self._session.stop is Stop.OPTIMAL


def _reaches_far(program: LinearProgram, x: Floats | None) -> bool:
    """Whether the point, or a finite bound if there is no point, is so large that a dropped entry counts."""
    values = np.abs(np.append(program.lower, program.upper) if x is None else x)
    return bool(((values > _FAR) & (values < math.inf)).any())
