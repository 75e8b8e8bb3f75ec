"""The box with a budget on how many parameters stand at an end of their interval."""

from __future__ import annotations

from functools import cached_property, partial

import numpy as np
from attrs import field, frozen

from ..core.arrays import Floats, beside, diagonal, floats
from ..core.sets import SetDescription
from .box import Box
from .inputs import non_negative
from .scaled import ScaledSet


@frozen(eq=False, slots=False)
class Budget(ScaledSet):
    """Deviations, each a share of `beta` standard deviations, that add up to `gamma` at most. Ignores correlation.

    `gamma` may be fractional. A parameter stopped early by a physical bound spends only the share that it moved.
    """

    gamma: float = field(converter=partial(non_negative, what="gamma"))

    @cached_property
    def _room(self) -> tuple[Floats, Floats]:
        """The share by which each parameter can fall, and rise."""
        given, reach = self.distribution, self._reach
        down, up = (
            np.minimum(np.divide(room, reach, np.zeros(given.size), where=reach > 0), 1.0)
            for room in (given.mean - given.lower, given.upper - given.mean)
        )
        return down, up

    def _shares(self, gains: Floats) -> Floats:
        """Spend the budget on the largest gains first, for a vector or for each row."""
        down, up = self._room
        order = np.argsort(-np.abs(gains), axis=-1, kind="stable")
        room = np.take_along_axis(np.where(gains > 0, up, down), order, axis=-1)
        shares = np.empty_like(gains)
        np.put_along_axis(shares, order, np.clip(self.gamma - (room.cumsum(axis=-1) - room), 0, room), axis=-1)
        return shares * np.sign(gains)

    def maximize(self, direction: Floats) -> Floats:
        return np.clip(self.distribution.mean + self._reach * self._shares(self._reach * direction), *self._extent)

    def support(self, directions: Floats) -> Floats:
        gains = self._reach * directions
        return directions @ self.distribution.mean + (gains * self._shares(gains)).sum(axis=1)

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        if not self._within_extent(point, tolerance):
            return False
        moved = np.maximum(np.abs(floats(point) - self.distribution.mean) - self._slack(0.0), 0.0)
        varies = self._reach > 0
        return bool((moved[varies] / self._reach[varies]).sum() <= self.gamma + tolerance * max(self.gamma, 1.0))

    def describe(self) -> SetDescription:
        down, up = self._room
        if np.maximum(down, up).sum() <= self.gamma:
            return Box(self.distribution, self.beta).describe()
        room = np.minimum(np.concatenate([up, down]), self.gamma)
        used = np.flatnonzero(room)
        return SetDescription(
            origin=self.centre,
            factor=beside(diagonal(self._reach), diagonal(-self._reach))[:, used],
            lower=np.zeros(len(used)),
            upper=room[used],
            matrix=np.ones((min(len(used), 1), len(used))),
            limit=np.full(min(len(used), 1), self.gamma),
        )
