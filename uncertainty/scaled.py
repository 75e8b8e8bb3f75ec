"""What the sets built from a distribution and a radius share."""

from __future__ import annotations

from functools import cached_property, partial
from typing import Self

import numpy as np
from attrs import evolve, field, frozen

from ..core.arrays import Flags, Floats, floats
from ..core.sets import UncertaintySet
from .distributions.distribution import Distribution, checked
from .inputs import non_negative


@frozen(eq=False, slots=False)
class ScaledSet(UncertaintySet):
    """A set that reaches `beta` standard deviations from the mean, within the physical bounds."""

    distribution: Distribution = field(converter=checked)
    beta: float = field(converter=partial(non_negative, what="beta"))

    @property
    def centre(self) -> Floats:
        return self.distribution.mean.copy()

    def inflated(self, factor: float) -> Self:
        return evolve(self, beta=self.beta * factor)

    def active_bounds(self, point: Floats, tolerance: float = 1e-6) -> tuple[Flags, Flags]:
        """Which parameters are held at their lower, and which at their upper physical bound."""
        given, slack = self.distribution, tolerance * self._reach
        varies = self._reach > 0
        return varies & (point <= given.lower + slack), varies & (point >= given.upper - slack)

    @cached_property
    def _reach(self) -> Floats:
        return self.beta * self.distribution.std

    def _slack(self, tolerance: float) -> Floats:
        """By how much each parameter may miss: a share of its reach, or of the whole set's size if it has none."""
        mean, reach = np.abs(self.distribution.mean), self._reach
        return tolerance * np.where(reach > 0, reach, np.maximum(mean, reach.max(initial=0.0))) + 4 * np.spacing(mean)

    @cached_property
    def _extent(self) -> tuple[Floats, Floats]:
        given = self.distribution
        return np.maximum(given.lower, given.mean - self._reach), np.minimum(given.upper, given.mean + self._reach)

    def _within_extent(self, point: Floats, tolerance: float) -> bool:
        point, slack, (lower, upper) = floats(point), self._slack(tolerance), self._extent
        return point.shape == lower.shape and bool(((point >= lower - slack) & (point <= upper + slack)).all())
