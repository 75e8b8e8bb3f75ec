"""The check that a worst-case search keeps the promises of its interface."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import product

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, floats
from ..core.conformance import NotApplicable, expect, expect_close, run_checks, shipped
from ..core.deadline import Deadline
from ..core.errors import InputError, Stopped
from ..core.problem import Outcome, Recourse
from ..core.programs.linear import LinearProgram, ParametricProgram
from ..core.sets import SetDescription, UncertaintySet
from ..core.strategy import Findings, SearchContext, Strategy


def check_strategy(strategy: Strategy) -> dict[str, str]:
    """Raise `AssertionError`, listing every failure, unless the strategy behaves as the outer loop assumes.

    It searches small costs with known maxima over a disc, a square, a finite set and a point. It need not find a
    global maximum, but all that it reports must be true. Returns each check's name with "passed", or with the reason
    why it does not apply.
    """
    expect(isinstance(strategy, Strategy), f"{strategy!r} is not an instance of Strategy")
    checks = (
        _accepts_some_set,
        _searches_a_disc,
        _searches_a_square,
        _searches_a_finite_set,
        _searches_a_point,
        _searches_a_set_with_no_description,
        _proves_nothing_from_a_local_maximizer,
        _works_without_the_matrix_form,
        _reports_infeasible_scenarios,
        _same_seed_gives_the_same_answer,
        _stops_at_the_deadline,
        _pickles,
    )
    return run_checks(strategy, checks)


class _Pieces(Recourse):
    """The largest of the affine functions `slopes @ d + levels`; infeasible where `d[0]` exceeds `wall`."""

    def __init__(self, slopes: object, levels: object, wall: float = math.inf, matrix_form: bool = True) -> None:
        self.slopes, self.levels, self.wall, self.matrix_form = floats(slopes), floats(levels), wall, matrix_form
        self.deadline = Deadline()

    def evaluate(self, point: Floats) -> Outcome:
        self.deadline.check()
        if point[0] > self.wall:
            return Outcome(math.inf, floats([1, 0]), float(point[0] - self.wall))
        values = self.slopes @ point + self.levels
        return Outcome(float(values.max()), self.slopes[values.argmax()].copy())

    def program(self) -> ParametricProgram | None:
        if not self.matrix_form:
            return None
        count = len(self.levels)
        base = LinearProgram([1], np.ones((count, 1)), self.levels, np.full(count, math.inf), [-1e3], [1e3])
        if self.wall == math.inf:
            return ParametricProgram(base, self.slopes)
        # A second column stands for d[0], and cannot pass the wall.
        base = base.with_columns([0], [-10], [self.wall]).with_rows([[0, 1]], [0], [0])
        return ParametricProgram(base, np.vstack([self.slopes, [1, 0]]))

    def worst(self, uncertainty: UncertaintySet) -> float:
        if uncertainty.maximize(floats([1, 0]))[0] > self.wall:
            return math.inf
        return float((uncertainty.support(self.slopes) + self.levels).max())


@frozen(eq=False)
class Disc(UncertaintySet):
    radius: float = 2.0
    described: bool = True
    exact_maximizer: bool = True

    @property
    def centre(self) -> Floats:
        return np.ones(2)

    def maximize(self, direction: Floats) -> Floats:
        return self.centre + self.radius * direction / (np.linalg.norm(direction) or 1.0)

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        return bool(np.linalg.norm(point - self.centre) <= self.radius + 2 * tolerance)

    def inflated(self, factor: float) -> UncertaintySet:
        return Disc(self.radius * factor, self.described, self.exact_maximizer)

    def describe(self) -> SetDescription | None:
        if not self.described:
            return None
        factor = self.radius * np.eye(2)
        return SetDescription(origin=self.centre, factor=factor, lower=[-1, -1], upper=[1, 1], balls=(np.arange(2),))


@frozen(eq=False)
class Square(UncertaintySet):
    """The square from -1 to 3 in both parameters, or only its corners."""

    finite: bool = False

    @property
    def centre(self) -> Floats:
        return np.full(2, 3.0 if self.finite else 1.0)

    def maximize(self, direction: Floats) -> Floats:
        return np.where(direction < 0, -1.0, 3.0)

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        beyond = np.abs(point - 1) - 2
        return bool(((np.abs(beyond) if self.finite else beyond) <= 2 * tolerance).all())

    def members(self) -> Floats | None:
        return floats(list(product((-1, 3), repeat=2))) if self.finite else None

    def describe(self) -> SetDescription:
        return SetDescription(origin=[1, 1], factor=2 * np.eye(2), lower=[-1, -1], upper=[1, 1])


def _hidden_peak(wall: float = math.inf, matrix_form: bool = True) -> _Pieces:
    """The slope at the centre leads away from a steep and narrow maximum."""
    return _Pieces([[1, 2], [-180, -240], [3, -2]], [10, -150, 4], wall, matrix_form)


def _costs() -> Iterator[_Pieces]:
    yield _Pieces([[3, -4]], [-50])
    yield _Pieces([[0, 0]], [7])
    yield _hidden_peak()


def _search(
    strategy: Strategy, recourse: _Pieces, uncertainty: UncertaintySet, context: SearchContext | None = None
) -> Findings:
    """Search, and check all that the findings claim."""
    try:
        strategy.check(uncertainty)
    except InputError as refusal:
        raise NotApplicable(f"the strategy refuses this set: {refusal}") from None
    findings = strategy.search(recourse, uncertainty, context or SearchContext())
    recourse.deadline = Deadline()
    expect(isinstance(findings, Findings) and findings.scenarios, "search must return Findings with a scenario")
    for scenario in findings.scenarios:
        point = scenario.point
        expect(point.shape == (2,) and uncertainty.contains(point, 1e-5), f"the scenario {point} is not in the set")
        expect_close(scenario.cost, recourse.evaluate(point).cost, f"the cost reported at {point}", 1e-5)
    bound, worst = findings.upper_bound, recourse.worst(uncertainty)
    if bound is not None:
        expect(bound + 1e-6 * (1 + abs(bound)) >= worst, f"the upper bound {bound} is below the worst case, {worst}")
    return findings


def _searches(strategy: Strategy, uncertainty: UncertaintySet) -> None:
    for recourse in _costs():
        found = _search(strategy, recourse, uncertainty).worst.cost
        middle, worst = recourse.evaluate(uncertainty.centre).cost, recourse.worst(uncertainty)
        # Of a linear cost, even a crude search finds half the rise.
        least = (middle + worst) / 2 if len(recourse.levels) == 1 else middle
        expect(found >= least - 1e-6, f"it found {found}, where the centre costs {middle} and the worst case {worst}")
    earlier = (uncertainty.maximize(floats([-3, -4])), uncertainty.centre)
    kept = np.array(earlier)
    _search(strategy, _hidden_peak(), uncertainty, SearchContext(earlier=earlier))
    expect(np.array_equal(earlier, kept), "it changed the earlier scenarios")


def _accepted(strategy: Strategy) -> UncertaintySet:
    for uncertainty in (Disc(), Square(), Square(finite=True)):
        try:
            strategy.check(uncertainty)
        except InputError:
            continue
        return uncertainty
    raise AssertionError("the strategy refuses a disc, a square and a finite set, so nothing can be checked")


def _accepts_some_set(strategy: Strategy) -> None:
    _accepted(strategy)


def _searches_a_disc(strategy: Strategy) -> None:
    _searches(strategy, Disc())


def _searches_a_square(strategy: Strategy) -> None:
    _searches(strategy, Square())


def _searches_a_finite_set(strategy: Strategy) -> None:
    _searches(strategy, Square(finite=True))


def _searches_a_point(strategy: Strategy) -> None:
    _searches(strategy, Disc(0.0))


def _searches_a_set_with_no_description(strategy: Strategy) -> None:
    _searches(strategy, Disc(described=False))


def _proves_nothing_from_a_local_maximizer(strategy: Strategy) -> None:
    for recourse in _costs():
        bound = _search(strategy, recourse, Disc(described=False, exact_maximizer=False)).upper_bound
        expect(bound is None, f"it claims the bound {bound} on a set that has no exact maximiser and no description")


def _works_without_the_matrix_form(strategy: Strategy) -> None:
    try:
        _search(strategy, _hidden_peak(matrix_form=False), _accepted(strategy))
    except InputError as refusal:
        raise NotApplicable(f"the strategy refuses such a recourse: {refusal}") from None


def _reports_infeasible_scenarios(strategy: Strategy) -> None:
    _search(strategy, _hidden_peak(wall=2.9), _accepted(strategy))
    found = _search(strategy, _hidden_peak(wall=-5.0), _accepted(strategy)).worst.cost
    expect(found == math.inf, f"every scenario is infeasible, yet the worst one found costs {found}")


def _same_seed_gives_the_same_answer(strategy: Strategy) -> None:
    first, second = (_search(strategy, _hidden_peak(), _accepted(strategy)) for _ in range(2))
    ones, others = ([scenario.point for scenario in findings.scenarios] for findings in (first, second))
    same = len(ones) == len(others) and np.allclose(ones, others)
    expect(same, "two searches differ: draw only from context.rng, and keep nothing from one search for the next")


def _stops_at_the_deadline(strategy: Strategy) -> None:
    recourse = _hidden_peak()
    recourse.deadline = Deadline(0.0)
    try:
        _search(strategy, recourse, _accepted(strategy), SearchContext(deadline=recourse.deadline))
    except Stopped:
        return


def _pickles(strategy: Strategy) -> None:
    _search(shipped(strategy), _hidden_peak(), _accepted(strategy))
