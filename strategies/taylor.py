"""The paper's inner loop: climb by maximising the cost's linearisation over the set."""

from __future__ import annotations

import math

from attrs import field, frozen

from ..core.errors import Stopped
from ..core.problem import Recourse
from ..core.sets import UncertaintySet
from ..core.strategy import Findings, Scenario, SearchContext, Strategy
from .options import at_least


@frozen(kw_only=True)
class Taylor(Strategy):
    """One ascent from the centre, to a local maximum. The true worst case may be far worse.

    The cost is convex, so its linearisation lies below it and a step gains at least what it promises. The ascent
    ends when that promise, relative to the cost, is within `tolerance`. Where the recourse is infeasible it climbs
    the violation instead.
    """

    tolerance: float = field(default=1e-10, validator=at_least(0))
    max_steps: int = field(default=100, validator=at_least(1))

    def search(self, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext) -> Findings:
        point = uncertainty.centre if context.start is None else context.start
        here = recourse.evaluate(point)
        residual = None
        for step in range(self.max_steps + 1):
            ahead = uncertainty.maximize(here.gradient)
            level = here.cost if math.isfinite(here.cost) else here.violation
            size = max(abs(level), recourse.cost_unit) if math.isfinite(here.cost) else level or 1.0
            residual = max(0.0, float(here.gradient @ (ahead - point))) / size
            if residual <= self.tolerance or step == self.max_steps:
                break
            try:
                there = recourse.evaluate(ahead)
            except Stopped:
                break
            # Rounding, or a set whose maximiser is inexact, must not lead downhill.
            if there.severity <= here.severity:
                break
            point, here = ahead, there
        return Findings([Scenario(point, here.cost, residual=residual, violation=here.violation)])
