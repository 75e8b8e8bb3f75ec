"""The ellipsoid of a covariance, cut by the physical bounds."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from ..core.arrays import Floats, diagonal, floats, stacked
from ..core.sets import SetDescription
from .cut_ball import CutBall
from .distributions.correlation import Correlation
from .scaled import ScaledSet

_BATCH = 256


class Ellipsoid(ScaledSet):
    """The points within a Mahalanobis distance `beta` of the mean, and within the physical bounds.

    Where no bound is active, the maximiser of g is `mean + beta * Σg / sqrt(gᵀΣg)`.
    """

    @cached_property
    def _correlation(self) -> Correlation:
        return self.distribution._correlation

    @cached_property
    def _cut(self) -> CutBall | None:
        """The bounds in units of each parameter's reach, if any of them cuts."""
        given, reach = self.distribution, self._reach
        low = np.divide(given.lower - given.mean, reach, np.full(given.size, -np.inf), where=reach > 0)
        high = np.divide(given.upper - given.mean, reach, np.full(given.size, np.inf), where=reach > 0)
        low[low <= -1], high[high >= 1] = -np.inf, np.inf
        return CutBall(self._correlation, low, high) if np.isfinite([low, high]).any() else None

    def maximize(self, direction: Floats) -> Floats:
        given, cut = self.distribution, self._cut
        g = self._reach * direction
        largest = np.abs(g).max(initial=0.0)
        if largest == 0:
            return self.centre
        g /= largest
        u = self._correlation.pull(g)
        length = math.sqrt(u @ u)
        if length < 1e-14:
            return self.centre
        y = self._correlation.push(u / length)
        if cut is not None and ((y < cut.low) | (y > cut.high)).any():
            y = cut.solve(g)[0]
        return np.minimum(np.maximum(given.mean + self._reach * y, given.lower), given.upper)

    def support(self, directions: Floats) -> Floats:
        directions, cut = floats(directions), self._cut
        result = directions @ self.distribution.mean
        for start in range(0, len(directions), _BATCH):
            g = directions[start : start + _BATCH] * self._reach
            u = self._correlation.pull(g)
            lengths = np.linalg.norm(u, axis=1)
            if cut is not None:
                y = self._correlation.push(u / np.where(lengths > 0, lengths, np.inf)[:, None])
                for i in np.flatnonzero(((y < cut.low) | (y > cut.high)).any(axis=1)):
                    # The dual value: an inexact solve can only make it too large.
                    if lengths[i] > 1e-14 * np.abs(g[i]).max():
                        lengths[i] = min(lengths[i], cut.bound(g[i], cut.solve(g[i])[1]))
            result[start : start + _BATCH] += lengths
        return result

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        given, reach = self.distribution, self._reach
        if not self._within_extent(point, tolerance):
            return False
        scale = np.where(reach > 0, reach, np.inf)
        rounding = float(np.linalg.norm(self._slack(0.0) / scale))
        distance = self._correlation.distance((floats(point) - given.mean) / scale, tolerance + rounding)
        return distance <= 1 + tolerance + 1e3 * rounding

    def describe(self) -> SetDescription:
        root = self._correlation.root if self.beta else self._correlation.root[:, :0]
        count, cut = root.shape[1], self._cut
        low, high = (np.zeros(0), np.zeros(0)) if cut is None else (cut.low, cut.high)
        below, above = np.flatnonzero(np.isfinite(low)), np.flatnonzero(np.isfinite(high))
        return SetDescription(
            origin=self.centre,
            factor=diagonal(self._reach) @ root,
            lower=-np.ones(count),
            upper=np.ones(count),
            matrix=stacked(root[above], -root[below]),
            limit=np.concatenate([high[above], -low[below]]),
            balls=(np.arange(count),) if count else (),
        )
