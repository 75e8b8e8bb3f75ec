"""What the methods that bring their own master share: the problem as matrices, in working units."""

from __future__ import annotations

import numpy as np
from attrs import evolve, frozen

from ..core.arrays import Floats, Sparse, diagonal, floats
from ..core.backend import Backend
from ..core.errors import InputError
from ..core.problem import MatrixForm
from ..core.programs.scaled import capped
from ..core.programs.scaling import PRICE, QUANTITY, unit_for
from ..core.sets import extremes
from ..core.task import Task
from ..core.twostage import TwoStageProblem, in_working_units

_TOTAL, _CAP = 10 * PRICE * QUANTITY, 3e5 * PRICE


def require_matrices(task: Task, method: str) -> None:
    centre = task.uncertainty.centre
    if task.problem.matrix_form(centre, centre) is None:
        raise InputError(f"{method} needs the problem's matrix_form, which it does not give. Use ccg or deterministic")


def extent(task: Task) -> tuple[Floats, Floats]:
    """The least and the greatest value of each parameter in the set."""
    return extremes(task.uncertainty, -1), extremes(task.uncertainty, 1)


def form_of(task: Task, lowest: Floats, highest: Floats) -> MatrixForm:
    form = task.problem.matrix_form(lowest, highest)
    assert form is not None
    return form


def as_problem(form: MatrixForm, weight: float) -> TwoStageProblem:
    return TwoStageProblem(form.first_stage, form.recourse, form.link, weight)


@frozen(eq=False)
class Working:
    """A problem whose totals are in units of `money`, and whose first-stage columns y stand for `plan_map @ y`.

    A prohibitive price is capped, so its bounds are true of the original but its costs may be lower than `uncapped`'s.
    """

    problem: TwoStageProblem
    uncapped: TwoStageProblem
    money: float
    plan_map: Sparse

    @staticmethod
    def of(form: MatrixForm, weight: float, point: Floats, total: float) -> Working:
        """In units that suit scenarios near `point`, and totals near `total`."""
        original = as_problem(form, weight)
        usual = in_working_units(original, point)[1].money * weight
        problem, scaling = in_working_units(original, point, max(1.0, unit_for(abs(total) / usual, _TOTAL)))
        lowered = evolve(problem, recourse=capped(problem.recourse_program, _CAP)[0])
        return Working(lowered, problem, scaling.money, form.plan_map @ diagonal(scaling.column_units))

    def integers_of(self, plan: Floats, backend: Backend) -> Floats | None:
        """Values of the integer columns that stand for this plan."""
        first = evolve(self.problem.first_stage, cost=np.zeros(self.plan_map.shape[1]))
        whole = abs(self.plan_map) @ first.integer > 0
        found = backend.load(first.with_rows(self.plan_map[whole], plan[whole], plan[whole])).solve()
        return None if found.x is None else np.round(found.x[first.integer])

    def plan(self, y: Floats) -> Floats:
        return floats(self.plan_map @ y) + 0.0
