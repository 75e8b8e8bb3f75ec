"""Benders decomposition with cuts from the recourse's duals (Thiele, Terry and Epelman, 2009).

min  c y + weight * theta   over the first stage y, subject to, for trial plans y_k and scenarios d_k,
     theta >= Q(y_k, d_k) + dQ/dy (y - y_k)     where the recourse Q is feasible,
     0     >= V(y_k, d_k) + dV/dy (y - y_k)     where it is not, and V is its least violation.
"""

from __future__ import annotations

import math
from contextlib import suppress
from functools import partial

import numpy as np
from attrs import evolve, frozen

from ..core.arrays import Floats, beside, floats, zeros
from ..core.backend import Backend, Limits
from ..core.deadline import Deadline
from ..core.errors import Stopped
from ..core.extensive import extensive_form, idle_plan, proposal
from ..core.method import RobustMethod
from ..core.problem import Incumbent, Master, Proposal
from ..core.programs.linear import LinearProgram, ParametricProgram
from ..core.programs.recourse import LinearRecourse
from ..core.task import Task
from ..core.twostage import TwoStageProblem, working_master
from .matrices import as_problem, extent, form_of, require_matrices

# Rounds of cuts on the relaxed first stage, for each new scenario, at most.
_RELAXED_ROUNDS = 100
# A plan's second cut is taken this far towards the middle of the plans tried (Magnanti and Wong's choice among duals).
_INWARD = 1e-3
# A term of a cut that can move it by less than this share is dropped, on the safe side.
_FAINT = 1e-9


@frozen
class Benders(RobustMethod):
    """The optimum of `ccg`, from a master that holds only the first stage and cuts."""

    def check(self, task: Task) -> None:
        require_matrices(task, "benders")

    def master(self, task: Task) -> Master:
        return _Mapped(task)


class _Mapped(Master):
    """Translates between the problem's plans and the columns of its matrix form."""

    def __init__(self, task: Task) -> None:
        self.task, self.points = task, list[Floats]()
        self.lowest, self.highest = extent(task)
        self._build()

    def _build(self) -> None:
        self.form = form_of(self.task, self.lowest, self.highest)
        problem = as_problem(self.form, self.task.problem.weight)
        self.cuts = working_master(problem, partial(_CutMaster, backend=self.task.backend), self.task.backend)
        self.columns: dict[bytes, Floats] = {}
        for point in self.points:
            self.cuts.add(point)

    def add(self, point: Floats) -> None:
        self.points.append(point)
        room = 1e-9 * (np.abs(self.lowest) + np.abs(self.highest))
        # A set whose maximiser is inexact may reach further than it said.
        if ((point < self.lowest - room) | (point > self.highest + room)).any():
            self.lowest, self.highest = np.minimum(self.lowest, point), np.maximum(self.highest, point)
            self._build()
        else:
            self.cuts.add(point)

    def solve(self, gap: float, deadline: Deadline, incumbent: Incumbent | None) -> Proposal:
        known = None if incumbent is None else self.columns.get(incumbent.plan.tobytes())
        found = self.cuts.solve(
            gap, deadline, None if known is None or not incumbent else Incumbent(known, incumbent.total)
        )
        if found.plan is None:
            return found
        plan = floats(self.form.plan_map @ found.plan) + 0.0
        self.columns[plan.tobytes()] = found.plan
        return evolve(found, plan=plan)


class _CutMaster(Master):
    """Cuts off plans until one beats the incumbent on the scenarios so far, or the bound shows that none can."""

    def __init__(self, problem: TwoStageProblem, backend: Backend) -> None:
        self.problem, self.backend, self.first = problem, backend, problem.first_stage
        second, columns = problem.recourse_program, problem.first_stage.columns
        none = zeros(second.base.columns, columns)
        # With the plan as further parameters, the recourse's gradient holds the cut.
        self.joint = ParametricProgram(
            second.base,
            beside(second.row_shift, -problem.link),
            beside(second.lower_shift, none),
            beside(second.upper_shift, none),
        )
        self.recourse = LinearRecourse(self.joint, backend)
        self.unit = max(1.0, np.abs(second.base.cost).max(initial=0.0) / 100)
        self.program = evolve(
            self.first, cost=self.first.cost / problem.weight, offset=self.first.offset / problem.weight
        )
        self.program = self.program.with_columns([self.unit], [-np.inf], [np.inf])
        self.points: list[Floats] = []
        self.middle: Floats | None = None
        self._relaxed, self._bound = 0, -math.inf
        self._tried: set[bytes] = set()

    def add(self, point: Floats) -> None:
        self.points.append(point)
        self._tried.clear()

    def solve(self, gap: float, deadline: Deadline, incumbent: Incumbent | None) -> Proposal:
        self.recourse = LinearRecourse(self.joint, self.backend, deadline)
        known, y = incumbent.total if incumbent else math.inf, None
        with suppress(Stopped):
            while self._relaxed < len(self.points) and self._bound < math.inf:
                self._cut_relaxation(self.points[self._relaxed], gap, deadline)
                self._relaxed += 1
            while self._bound < math.inf:
                limits = Limits(deadline=deadline, gap=gap / 2, start=incumbent and incumbent.plan[self.first.integer])
                found = proposal(self.backend.load(self.program).solve(limits), self.first, self.problem.weight)
                self._bound, y = max(self._bound, found.lower_bound), found.plan
                if y is None or y.tobytes() in self._tried or known - self._bound <= 0.99 * gap * abs(known) < math.inf:
                    return Proposal(y, self._bound)
                self._tried.add(y.tobytes())
                if (total := self._cut_plan(y)) < known - 1e-9 * abs(total):
                    return Proposal(y, self._bound, final=False)
        if y is None and incumbent is None and self._bound < math.inf:
            y = idle_plan(self.first)
        return Proposal(y, self._bound, final=self._bound == math.inf)

    def _cut_relaxation(self, point: Floats, gap: float, deadline: Deadline) -> None:
        """Cheap cuts first, with no integers. The first come from this scenario's own optimum, which bounds theta."""
        weight, relaxed = self.problem.weight, np.zeros(self.first.columns, dtype=bool)
        first = evolve(self.first, integer=relaxed)
        alone = extensive_form(first, [(self.problem.recourse_program.at(point), self.problem.link)], weight)
        solution = self.backend.load(alone).solve(Limits(deadline=deadline))
        found = proposal(solution, first, weight)
        self._bound = max(self._bound, found.lower_bound)
        if found.plan is None:
            return deadline.check()
        self._add_row(self.program.cost, solution.bound - self.program.offset)
        self.middle = inner = found.plan if self.middle is None else (self.middle + found.plan) / 2
        self._cut(found.plan)
        for _ in range(_RELAXED_ROUNDS):
            solution = self.backend.load(evolve(self.program, integer=np.append(relaxed, False))).solve(
                Limits(deadline=deadline)
            )
            found = proposal(solution, first, weight)
            self._bound = max(self._bound, found.lower_bound)
            if found.plan is None:
                return deadline.check()
            # Halfway to the last point, the cuts zigzag far less.
            inner = (inner + found.plan) / 2
            total = min(self._cut(inner), self._cut(found.plan))
            if total - found.lower_bound <= 10 * gap * abs(total) < math.inf:
                return None
        return None

    def _cut_plan(self, y: Floats) -> float:
        total = self._cut(y)
        if self.middle is not None and self.first.integer.any():
            self._cut(y + _INWARD * (self.middle - y))
            self.middle = (3 * self.middle + y) / 4
        return total

    def _cut(self, y: Floats) -> float:
        """Add the cut of the scenario that is worst for y, and give y's total."""
        outcome = max((self.recourse.evaluate(np.append(point, y)) for point in self.points), key=lambda o: o.severity)
        feasible, slope = math.isfinite(outcome.cost), outcome.gradient[len(self.points[0]) :]
        self._add_row(
            np.append(-slope, feasible * self.unit),
            (outcome.cost if feasible else outcome.violation) - float(slope @ y),
        )
        return self.problem.investment(y) + self.problem.weight * outcome.cost

    def _add_row(self, row: Floats, least: float) -> None:
        """`row @ (y, theta) >= least`, with entries that a solver can tell from 0 and from infinity."""
        program: LinearProgram = self.program
        largest = np.abs(row).max()
        most = np.where(row > 0, program.upper, program.lower)
        faint = (np.abs(row) < _FAINT * largest) & np.isfinite(most)
        size = max(row[-1], largest / 1e4) if row[-1] else largest or 1.0
        least -= float(row[faint] @ most[faint])
        self.program = program.with_rows(np.where(faint, 0.0, row)[None] / size, [least / size], [np.inf])
