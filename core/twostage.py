"""Any two-stage linear problem, in matrix form."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import partial

import numpy as np
from attrs import evolve, field, frozen
from scipy import sparse

from .arrays import Floats, Sparse, beside, csr, floats, stacked, zeros
from .backend import Backend, Limits, Solution, Stop
from .deadline import Deadline
from .errors import InputError
from .problem import Incumbent, Master, Problem, Proposal
from .programs.linear import LinearProgram, ParametricProgram
from .programs.recourse import LinearRecourse
from .programs.scaled import ScaledRecourse, capped
from .programs.scaling import Scaling, rescaled, scaling_of, unit_for
from .restated import RestatedMaster, Restatement


@frozen(eq=False)
class TwoStageProblem(Problem):
    """Minimise the cost of `first_stage` plus `weight` times the worst cost of `recourse`.

    The columns of `first_stage` are the plan, and may be binary, integer or continuous. `link @ plan` is added to
    the left-hand side of the recourse's rows.
    """

    first_stage: LinearProgram
    recourse_program: ParametricProgram = field(alias="recourse")
    link: Sparse = field(converter=csr)
    weight: float = 1.0
    _scalings: dict[float, Scaling] = field(factory=dict[float, Scaling], init=False, repr=False)

    def __attrs_post_init__(self) -> None:
        shape = (self.recourse_program.base.rows, self.first_stage.columns)
        if self.link.shape != shape:
            raise InputError(f"link has shape {self.link.shape}, where {shape} is needed (recourse rows, plan)")
        if self.recourse_program.base.integer.any():
            raise InputError("the recourse has integer columns, but it must be a linear program")
        if not 0 < self.weight < math.inf:
            raise InputError(f"weight must be positive, not {self.weight}")

    def check(self, uncertainty_size: int) -> None:
        if uncertainty_size != (size := self.recourse_program.parameters):
            raise InputError(f"the recourse has {size} uncertain parameters, but the set has {uncertainty_size}")

    def investment(self, plan: Floats) -> float:
        return float(self.first_stage.cost @ plan + self.first_stage.offset)

    def recourse(self, plan: Floats, backend: Backend, deadline: Deadline | None = None) -> ScaledRecourse:
        base, used = self.recourse_program.base, self.link @ plan
        fixed = evolve(base, row_lower=base.row_lower - used, row_upper=base.row_upper - used)
        solver = partial(LinearRecourse, backend=backend, deadline=deadline)
        return ScaledRecourse(evolve(self.recourse_program, base=fixed), self._recourse_scaling, solver)

    def _recourse_scaling(self, point: Floats) -> Scaling:
        """Taken from the program without the plan, whose round-off would pass for data."""
        size = unit_for(np.abs(point).max(initial=0.0), 1.0) if point.any() else 0.0
        if size not in self._scalings:
            self._scalings[size] = scaling_of(self.recourse_program, np.where(point == 0, size, point))
        return self._scalings[size]

    def master(self, backend: Backend) -> Master:
        return RestatedMaster(partial(self._restated, backend), backend)

    def _restated(self, backend: Backend, point: Floats, coarser: float, cap: float) -> Restatement:
        first, second = self.first_stage, self.recourse_program
        scaling = scaling_of(self._joined(), point)
        rows, columns = np.split(floats(scaling.rows), [first.rows]), np.split(floats(scaling.columns), [first.columns])
        early, late = (
            Scaling(scaling.quantity, scaling.price * coarser, *part) for part in zip(rows, columns, strict=True)
        )
        recourse, lowered = capped(late.parametric(second), cap)
        problem = TwoStageProblem(early.program(first), recourse, rescaled(self.link, rows[1], columns[0]), self.weight)
        master, size = _MatrixMaster(problem, backend), max(1, second.base.columns)
        return Restatement(problem, master, bool(lowered.any()), late.money, size, plan_unit=early.column_units)

    def _joined(self) -> ParametricProgram:
        """Both stages as one program, for one scenario. Its objective is the total divided by `weight`."""
        first, second, size = self.first_stage, self.recourse_program, self.recourse_program.parameters
        base = second.base
        program = evolve(first, cost=first.cost / self.weight).with_columns(base.cost, base.lower, base.upper)
        return ParametricProgram(
            program.with_rows(beside(self.link, base.matrix), base.row_lower, base.row_upper),
            stacked(zeros(first.rows, size), second.row_shift),
            stacked(zeros(first.columns, size), second.lower_shift),
            stacked(zeros(first.columns, size), second.upper_shift),
        )


class _MatrixMaster(Master):
    def __init__(self, problem: TwoStageProblem, backend: Backend) -> None:
        self.problem, self.backend = problem, backend
        self.blocks: list[tuple[LinearProgram, Sparse]] = []

    def add(self, point: Floats) -> None:
        self.blocks.append((self.problem.recourse_program.at(point), self.problem.link))

    def solve(self, gap: float, deadline: Deadline, incumbent: Incumbent | None) -> Proposal:
        first = self.problem.first_stage
        start = incumbent.plan[first.integer] if incumbent else None
        model = self.backend.load(extensive_form(first, self.blocks, self.problem.weight))
        return proposal(model.solve(Limits(deadline=deadline, gap=gap / 2, start=start)), first, self.problem.weight)


def extensive_form(
    first_stage: LinearProgram, blocks: Sequence[tuple[LinearProgram, Sparse]], weight: float
) -> LinearProgram:
    """The master as one program: the plan, then the worst cost (the paper's alpha), then each scenario's columns.

    Each block is a scenario's recourse and its link. The objective is the total divided by `weight`.
    """
    programs = [program for program, _ in blocks]
    # Alpha is counted in a unit that keeps the cost rows near the size of the others. Costs can be negative.
    unit = max(1.0, max(np.abs(program.cost).max(initial=0.0) for program in programs) / 100)
    columns, count = sum(program.columns for program in programs), len(blocks)
    links = stacked(*(link for _, link in blocks))
    costs = sparse.block_diag([csr(program.cost / unit) for program in programs])
    return LinearProgram(
        np.concatenate([first_stage.cost / weight, [unit], np.zeros(columns)]),
        stacked(
            beside(first_stage.matrix, zeros(first_stage.rows, 1 + columns)),
            beside(zeros(count, first_stage.columns), -np.ones((count, 1)), costs),
            beside(links, zeros(links.shape[0], 1), sparse.block_diag([program.matrix for program in programs])),
        ),
        np.concatenate([first_stage.row_lower, np.full(count, -np.inf), *(p.row_lower for p in programs)]),
        np.concatenate([first_stage.row_upper, [-p.offset / unit for p in programs], *(p.row_upper for p in programs)]),
        np.concatenate([first_stage.lower, [-np.inf], *(p.lower for p in programs)]),
        np.concatenate([first_stage.upper, [np.inf], *(p.upper for p in programs)]),
        np.append(first_stage.integer, np.zeros(1 + columns, dtype=bool)),
        first_stage.offset / weight,
    )


def proposal(solution: Solution, first_stage: LinearProgram, weight: float) -> Proposal:
    """Read the solution of an extensive form."""
    if solution.stop is Stop.UNBOUNDED:
        raise InputError("the problem is unbounded: its total falls without limit, so some column needs a bound")
    if solution.stop is Stop.INFEASIBLE:
        return Proposal(None, math.inf)
    plan = None
    if solution.x is not None:
        plan = solution.x[: first_stage.columns]
        plan = np.clip(np.where(first_stage.integer, np.round(plan), plan), first_stage.lower, first_stage.upper) + 0.0
    return Proposal(plan, weight * solution.bound)
