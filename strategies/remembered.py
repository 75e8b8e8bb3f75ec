"""A recourse that solves no scenario twice."""

import numpy as np

from ..core.arrays import Floats
from ..core.problem import Outcome, Recourse
from ..core.programs.condensed import CondensedProgram
from ..core.programs.linear import ParametricProgram
from ..core.sets import UncertaintySet

# The low bits of a double that round-off in the duals can reach: about ten digits remain.
_NOISY_BITS = 20


def fingerprint(point: Floats) -> bytes:
    bits = np.ascontiguousarray(point + 0.0).view(np.int64)
    return ((bits + (1 << _NOISY_BITS - 1)) >> _NOISY_BITS).tobytes()


class Remembered(Recourse):
    """A dual solution fixes the next point of an ascent. So one that meets a known dual ends with no more solves."""

    def __init__(self, recourse: Recourse) -> None:
        self._recourse = recourse
        self._outcomes: dict[bytes, Outcome] = {}

    def __len__(self) -> int:
        """The number of scenarios solved."""
        return len(self._outcomes)

    def evaluate(self, point: Floats) -> Outcome:
        key = fingerprint(point)
        if key not in self._outcomes:
            self._outcomes[key] = self._recourse.evaluate(point)
        return self._outcomes[key]

    @property
    def cost_unit(self) -> float:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self._recourse.cost_unit

    def violation(self, point: Floats) -> tuple[float, Floats]:
        return self._recourse.violation(point)

    def costs(self, points: Floats) -> Floats:
        return self._recourse.costs(points)

    def probes(self, point: Floats, uncertainty: UncertaintySet) -> Floats:
        return self._recourse.probes(point, uncertainty)

    def program(self) -> ParametricProgram | None:
        return self._recourse.program()

    def decisions(self, point: Floats) -> Floats | None:
        return self._recourse.decisions(point)

    def always_feasible(self, uncertainty: UncertaintySet) -> bool:
        return self._recourse.always_feasible(uncertainty)

    def condensed(self) -> CondensedProgram | None:
        return self._recourse.condensed()
