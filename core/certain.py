"""The set and the search of a problem without uncertainty."""

import numpy as np

from .arrays import Floats
from .problem import Recourse
from .sets import UncertaintySet
from .strategy import Findings, Scenario, SearchContext, Strategy


class NoUncertainty(UncertaintySet):
    @property
    def centre(self) -> Floats:
        return np.zeros(0)

    def maximize(self, direction: Floats) -> Floats:
        return self.centre

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        return len(point) == 0


class OnlyScenario(Strategy):
    def search(self, recourse: Recourse, uncertainty: UncertaintySet, context: SearchContext) -> Findings:
        outcome = recourse.evaluate(uncertainty.centre)
        scenario = Scenario(uncertainty.centre, outcome.cost, residual=0.0, violation=outcome.violation)
        return Findings([scenario], outcome.cost if np.isfinite(outcome.cost) else None, "nothing is uncertain")
