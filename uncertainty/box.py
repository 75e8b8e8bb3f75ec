"""Every parameter within its own interval."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Floats, diagonal, floats
from ..core.sets import SetDescription
from .scaled import ScaledSet


class Box(ScaledSet):
    """Each parameter within `beta` standard deviations of its mean, all at once if need be. Ignores correlation."""

    def maximize(self, direction: Floats) -> Floats:
        direction, (lower, upper) = floats(direction), self._extent
        return np.where(direction > 0, upper, np.where(direction < 0, lower, self.distribution.mean))

    def support(self, directions: Floats) -> Floats:
        lower, upper = self._extent
        return np.maximum(directions, 0) @ upper + np.minimum(directions, 0) @ lower

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        return self._within_extent(point, tolerance)

    def describe(self) -> SetDescription:
        lower, upper = self._extent
        varies = np.flatnonzero(upper > lower)
        return SetDescription(
            origin=(lower + upper) / 2,
            factor=diagonal((upper - lower) / 2)[:, varies],
            lower=-np.ones(len(varies)),
            upper=np.ones(len(varies)),
        )
