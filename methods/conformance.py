"""The check that a method keeps the promises of its interface."""

from __future__ import annotations

import itertools
import math
from typing import Any

import numpy as np
from attrs import frozen

from ..core import registry
from ..core.arrays import Floats, floats
from ..core.conformance import NotApplicable, expect, expect_close, run_checks, shipped
from ..core.deadline import Deadline
from ..core.errors import InputError
from ..core.method import Method, RobustMethod
from ..core.programs.linear import LinearProgram, ParametricProgram
from ..core.result import Result, Status
from ..core.sets import UncertaintySet
from ..core.solving import solve
from ..core.twostage import TwoStageProblem
from ..strategies.conformance import Disc, Square
from ..strategies.multistart import Multistart

_PLANS = floats(list(itertools.product(range(3), repeat=2)))


def check_method(method: Method) -> dict[str, str]:
    """Raise `AssertionError`, listing every failure, unless the method behaves as a run assumes.

    It chooses among nine plans whose costs are known in closed form. It may minimise anything, but its plan must be
    allowed, its bounds true, and a `RobustMethod` must reach the least worst-case total. Returns each check's name with
    "passed", or with the reason why it does not apply.
    """
    expect(isinstance(method, Method), f"{method!r} is not an instance of Method")
    checks = (
        _accepts_some_task,
        _plans_for_a_disc,
        _plans_for_a_square,
        _plans_for_a_finite_set,
        _plans_with_nothing_uncertain,
        _plans_with_negative_costs,
        _follows_the_unit_of_money,
        _finds_no_plan_where_there_is_none,
        _same_seed_gives_the_same_answer,
        _stops_at_the_deadline,
        _pickles,
    )
    return run_checks(method, checks)


@frozen
class _Uniform:
    @property
    def mean(self) -> Floats:
        return np.ones(2)

    def sample(self, rng: np.random.Generator, n: int, /) -> Floats:
        return rng.uniform(0, 2, (n, 2))


@frozen
class _Depots:
    """Up to three depots in all, at two sites. Each serves 1.2 of its site's demand 2 + d, and the rest costs more."""

    money: float = 1.0
    income: float = 0.0
    bought: float = math.inf

    def problem(self, uncertain: bool = True) -> TwoStageProblem:
        first = LinearProgram(self.money * floats([4, 5]), [[1, 1]], [-np.inf], [3], upper=[2, 2], integer=[True] * 2)
        eye, none = np.eye(2), np.full(2, -np.inf)
        # Columns: own supply, then bought supply. Rows: demand, then capacity.
        serve = LinearProgram(
            self.money * floats([1, 1, 6, 9]),
            np.block([[eye, eye], [eye, 0 * eye]]),
            np.append([2.0, 2.0], none),
            [2, 2, 0, 0],
            upper=[np.inf, np.inf, self.bought, self.bought],
            offset=-self.money * self.income,
        )
        shift = np.vstack([eye, 0 * eye])[:, : 2 * uncertain]
        return TwoStageProblem(first, ParametricProgram(serve, shift), np.vstack([0 * eye, -1.2 * eye]))

    def worst(self, plan: Floats, uncertainty: UncertaintySet | None) -> float:
        """The cost is the largest of four planes: one for each choice of the sites that buy."""
        slopes = floats(list(itertools.product((1, 6), (1, 9))))
        reach = 0.0 if uncertainty is None else uncertainty.support(slopes)
        cost = (reach + 2 * slopes.sum(axis=1) - 1.2 * (slopes - 1) @ plan).max()
        return self.money * float(floats([4, 5]) @ plan + cost - self.income)


def _run(method: Method, depots: _Depots, uncertainty: UncertaintySet | None, **options: Any) -> Result:
    problem, backend = depots.problem(uncertainty is not None), registry.lookup("backends", "highs")()
    try:
        return solve(problem, uncertainty, Multistart(), backend, method=method, distribution=_Uniform(), **options)
    except InputError as error:
        raise NotApplicable(f"it refuses the task: {error}") from error


def _verify(method: Method, depots: _Depots, uncertainty: UncertaintySet | None) -> Result:
    result, allowed = _run(method, depots, uncertainty), _PLANS[_PLANS.sum(axis=1) <= 3]
    expect(result.status in (Status.OPTIMAL, Status.CONVERGED), f"it ends as {result.status}: {result.notes}")
    plan = floats(result.plan)
    expect(plan.shape == (2,) and np.isclose(allowed, plan).all(axis=1).any(), f"the plan {plan} is not allowed")
    total, best = result.total_cost / depots.money, min(depots.worst(each, uncertainty) for each in allowed)
    expect_close(total, depots.worst(plan, uncertainty) / depots.money, "the plan's worst-case total")
    if isinstance(method, RobustMethod):
        expect_close(total, best / depots.money, "the least worst-case total", 2e-4)
    return result


def _accepts_some_task(method: Method) -> None:
    for uncertainty in (Square(finite=True), Square(), Disc()):
        try:
            _run(method, _Depots(), uncertainty)
        except NotApplicable:
            continue
        return
    expect(False, "it refuses a disc, a square and a finite set alike")


def _plans_for_a_disc(method: Method) -> None:
    _verify(method, _Depots(), Disc())


def _plans_for_a_square(method: Method) -> None:
    _verify(method, _Depots(), Square())


def _plans_for_a_finite_set(method: Method) -> None:
    _verify(method, _Depots(), Square(finite=True))


def _plans_with_nothing_uncertain(method: Method) -> None:
    _verify(method, _Depots(), None)


def _plans_with_negative_costs(method: Method) -> None:
    _verify(method, _Depots(income=500.0), Square(finite=True))


def _follows_the_unit_of_money(method: Method) -> None:
    plain, small = (_verify(method, _Depots(money), Square(finite=True)) for money in (1.0, 1e-9))
    expect_close(floats(small.objective) / 1e-9, plain.objective, "the objective with money times 1e-9", 2e-4)


def _finds_no_plan_where_there_is_none(method: Method) -> None:
    result = _run(method, _Depots(bought=0.0), Square(finite=True))
    expect(result.status is Status.INFEASIBLE, f"with no plan that can meet the demand, it ends as {result.status}")


def _same_seed_gives_the_same_answer(method: Method) -> None:
    one, other = (_run(method, _Depots(), Disc(), seed=7) for _ in range(2))
    expect(one.objective == other.objective, "two runs differ: draw random numbers only from task.seed")


def _stops_at_the_deadline(method: Method) -> None:
    interrupted = Deadline()
    interrupted.interrupt()
    for deadline, status in ((Deadline(0), Status.TIME_LIMIT), (interrupted, Status.INTERRUPTED)):
        result = _run(method, _Depots(), Square(), deadline=deadline)
        expect(result.status is status, f"with no time at all it ends as {result.status}, and not as {status}")
        expect(result.milp_solves <= 3, "it goes on solving after the deadline")


def _pickles(method: Method) -> None:
    one, other = (_run(each, _Depots(), Square(finite=True)) for each in (method, shipped(method)))
    expect(one.objective == other.objective, "a pickled copy gives another answer")
