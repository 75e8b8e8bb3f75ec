"""The set and the search of a problem without uncertainty."""

import numpy as np
from attrs import field, frozen

from .arrays import Floats
from .problem import Recourse
from .sets import UncertaintySet
from .strategy import Findings, Scenario, SearchContext, Strategy


@frozen(eq=False)
class OneScenario(UncertaintySet):
    point: Floats = field(factory=lambda: np.zeros(0))

    @property
    def centre(self) -> Floats:
        return self.point

    def maximize(self, direction: Floats) -> Floats:
        return self.point

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        return np.array_equal(point, self.point)

    def members(self) -> Floats:
        return self.point[None]


class OnlyScenario(Strategy):
    def search(self, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext) -> Findings:
        outcome = recourse.evaluate(uncertainty.centre)
        scenario = Scenario(uncertainty.centre, outcome.cost, residual=0.0, violation=outcome.violation)
        return Findings([scenario], outcome.cost if np.isfinite(outcome.cost) else None, "nothing is uncertain")
