"""The convex curve under the points of a cost, and how far rounding can explain a point above it."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from ...core.arrays import Floats

_ROUNDING = 1e-4  # of a cost: what four or five printed digits explain


class Hull:
    """Of points of rising `x`: those that lie on it (`corners`), its `prices`, and each point's `excess` over it."""

    def __init__(self, x: list[float], y: list[float]) -> None:
        self.x, self.y = x, y
        corners: list[int] = []
        slope = self._slope
        for point in range(len(x)):
            while len(corners) > 1 and (
                slope(corners[-2], corners[-1]) >= slope(corners[-1], point) - 1e-12 * abs(slope(0, point))
            ):
                corners.pop()
            corners.append(point)
        self.corners = corners
        self.prices = [slope(a, b) for a, b in pairwise(corners)]
        self.excess = np.array(y) - self._along(np.array(y))

    def _slope(self, a: int, b: int) -> float:
        return (self.y[b] - self.y[a]) / (self.x[b] - self.x[a])

    def _along(self, values: Floats) -> Floats:
        return np.interp(self.x, np.array(self.x)[self.corners], values[self.corners])

    def _moved(self, across: Floats, up: Floats) -> Floats:
        """The excess that errors this large in each point's output and cost can cause."""
        piece = np.minimum(np.searchsorted(self.corners, np.arange(len(self.x)), side="right"), len(self.prices))
        error = up + np.abs(self.prices)[piece - 1] * across
        return error + self._along(error)

    def size(self) -> Floats:
        """The cost at each point, to measure its excess against."""
        return self._moved(np.abs(self.x), np.abs(self.y)) / 4

    def negligible(self, reach: float) -> Floats:
        """The excess that does not matter. A point far beyond the `reach` of any dispatch does not widen it."""
        rise = min(max(self.y) - min(self.y), max(map(abs, self.prices)) * reach or np.inf)
        return _ROUNDING * rise + 1e-12 * np.abs(self.y)

    def printed(self) -> Floats:
        """The excess that rounding can cause, by the digits that the numbers have, and at least by five."""
        return self._moved(*(np.array([_half_digit(value) for value in values]) for values in (self.x, self.y)))

    def worst_bend(self) -> str:
        slope = self._slope
        at = max(range(1, len(self.x) - 1), key=lambda at: slope(at - 1, at) - slope(at, at + 1))
        return f"its price falls from {slope(at - 1, at):.6g} to {slope(at, at + 1):.6g} at {self.x[at]:.6g} MW"


def _half_digit(value: float) -> float:
    """Half a unit of the last digit. A number of one or two digits, such as 1500, was chosen and not rounded."""
    mantissa, _, exponent = f"{abs(value):.11e}".partition("e")
    digits = len(mantissa.replace(".", "").rstrip("0"))
    last = 0.5 * 10.0 ** (int(exponent or 0) - digits + 1) if digits >= 3 else 0.0
    return max(last, _ROUNDING / 4 * abs(value))
