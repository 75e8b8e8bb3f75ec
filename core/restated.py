"""A master that works in working units, and answers in the problem's own."""

from __future__ import annotations

import math
from collections.abc import Callable

from attrs import frozen

from .arrays import Floats, floats
from .backend import Backend
from .deadline import Deadline
from .problem import Incumbent, Master, Problem, Proposal
from .programs.scaling import PRICE, QUANTITY, unit_for

#: A master first sees no price above this. Its bound stays true, since lower prices only relax the problem.
FIRST_CAP = 1e5 * PRICE
# The cap rises by at least this factor, and never stands above `_LAST_CAP` in working units.
_RISE, _LAST_CAP = 100.0, 1e7 * PRICE


@frozen(eq=False)
class Restatement:
    """A problem in working units, and its master. `capped` says that some price was lowered to the cap.

    The units are what one of its totals, scenarios and plans is in the original. `size` counts its quantities.
    """

    problem: Problem
    master: Master
    capped: bool
    money: float
    size: int
    scenario_unit: float = 1.0
    plan_unit: Floats | float = 1.0


#: From a scenario, a factor on the first unit of price, and the cap in the resulting units.
Restate = Callable[[Floats, float, float], Restatement]


class RestatedMaster(Master):
    """Raises the cap on prices only once it is what keeps the gap open, and then lets the unit follow the total.

    So a prohibitive price that the best plan never pays does not blur the ordinary ones.
    """

    def __init__(self, restate: Restate, backend: Backend) -> None:
        self._restate, self._backend = restate, backend
        self._points: list[Floats] = []
        self._plans: dict[bytes, Floats] = {}
        self._now: Restatement | None = None
        self._coarser, self._cap, self._bound, self._solved = 1.0, FIRST_CAP, -math.inf, False

    def add(self, point: Floats) -> None:
        self._points.append(point)
        self._solved = False
        if self._now:
            self._now.master.add(point / self._now.scenario_unit)

    def _build(self) -> Restatement:
        self._now = now = self._restate(self._points[0], self._coarser, self._cap)
        self.appetite = now.master.appetite
        for point in self._points:
            now.master.add(point / now.scenario_unit)
        return now

    def solve(self, gap: float, deadline: Deadline, incumbent: Incumbent | None) -> Proposal:
        now = self._now or self._build()
        best, understated = self._incumbent(now, incumbent, deadline), False
        if now.capped and best and incumbent:
            understated = incumbent.total - now.money * best.total > 0.1 * gap * abs(incumbent.total)
            if understated and self._solved:
                now = self._raise_cap(now)
                best = self._incumbent(now, incumbent, deadline)
        found = now.master.solve(gap, deadline, best)
        self._bound = max(self._bound, now.money * found.lower_bound)
        self._solved = found.final or bool(best and best.total - found.lower_bound <= gap * abs(best.total))
        plan = None if found.plan is None else found.plan * now.plan_unit
        if plan is not None:
            self._plans[plan.tobytes()] = plan
        return Proposal(plan, self._bound, found.final and not (understated and now.capped))

    def _incumbent(self, now: Restatement, incumbent: Incumbent | None, deadline: Deadline) -> Incumbent | None:
        if not now.capped or incumbent is None:
            return incumbent and Incumbent(incumbent.plan / now.plan_unit, incumbent.total / now.money)
        problem, points = now.problem, floats(self._points) / now.scenario_unit

        def priced(plan: Floats) -> Incumbent:
            worst = problem.recourse(plan, self._backend, deadline).costs(points).max()
            return Incumbent(plan, problem.investment(plan) + problem.weight * worst)

        plans = (plan / now.plan_unit for plan in (incumbent.plan, *self._plans.values()))
        return min(map(priced, plans), key=lambda priced: priced.total)

    def _raise_cap(self, now: Restatement) -> Restatement:
        # The price that the bound pays on average, if it goes on rising with the cap.
        paid = _RISE * self._bound / now.money / (now.problem.weight * now.size * QUANTITY)
        coarser = max(1.0, unit_for(max(paid, PRICE * self._cap * _RISE / _LAST_CAP), PRICE))
        self._coarser, self._cap = self._coarser * coarser, max(FIRST_CAP, self._cap * _RISE / coarser)
        return self._build()
