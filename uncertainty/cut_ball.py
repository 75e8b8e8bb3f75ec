"""Maximises `g @ y` over `y = R u` with `norm(u) <= 1` and `low <= y <= high`, where `low <= 0 <= high`.

With the active bounds known, the answer has a closed form. Whole sets of them are guessed and corrected at once;
where that meets dependent rows or goes in circles, they are exchanged one by one.
"""

from __future__ import annotations

import math

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, floats, indices
from ..core.errors import SolverError
from .distributions.correlation import Correlation

_TOLERANCE = 1e-10
_GUESSES = 25


@frozen(eq=False)
class CutBall:
    correlation: Correlation
    low: Floats
    high: Floats

    def solve(self, g: Floats) -> tuple[Floats, Floats]:
        """The best y, and the multipliers of its bounds: positive at `high`, negative at `low`. Needs Rᵀg ≠ 0."""
        length = np.linalg.norm(self.correlation.pull(g))
        y, multipliers = self.by_guessing(g / length) or self.by_exchanging(g / length)
        return y, multipliers * length

    def bound(self, g: Floats, multipliers: Floats) -> float:
        """The dual value, which is at least the maximum whatever the multipliers."""
        limits = np.where(multipliers > 0, np.minimum(self.high, 1.0), np.maximum(self.low, -1.0))
        return float(np.linalg.norm(self.correlation.pull(g - multipliers)) + multipliers @ limits)

    def by_guessing(self, g: Floats) -> tuple[Floats, Floats] | None:
        """A primal-dual active-set method on the projection of `reach * Rᵀg` onto the bounds. Needs |Rᵀg| = 1."""
        root = self.correlation
        y = free = root.push(root.pull(g))
        side = (y > self.high) * 1.0 - (y < self.low)
        reach = 1.0
        for _ in range(_GUESSES):
            rows = np.flatnonzero(side)
            target = np.where(side[rows] > 0, self.high[rows], self.low[rows])
            solved = root.solve_among(rows, np.column_stack([free[rows], target]))
            if solved is None:
                return None
            # On this face, u is its point nearest to 0 plus a multiple of the part of Rᵀg that lies along it.
            weights = np.zeros((2, len(g)))
            weights[:, rows] = solved.T
            along, nearest = root.pull(g - weights[0]), root.pull(weights[1])
            slope, room = math.sqrt(along @ along), 1 - nearest @ nearest
            if slope < _TOLERANCE:
                along, reach = 0 * along, 1 / _TOLERANCE if room > 0 else min(reach, 1e3) / 2
            elif room > 0:
                reach = math.sqrt(room) / slope
            y = root.push(nearest + reach * along)
            multipliers = weights[0] - weights[1] / reach
            # Many strongly correlated rows lose digits, which a second solve wins back.
            if np.abs(missed := target - y[rows]).max(initial=0.0) > _TOLERANCE / 10:
                correction = np.zeros(len(g))
                correction[rows] = floats(root.solve_among(rows, missed[:, None]))[:, 0]
                y, multipliers = y + root.push(root.pull(correction)), multipliers - correction / reach
            wrong = side * multipliers < 0
            over, under = y > self.high + _TOLERANCE, y < self.low - _TOLERANCE
            if not (wrong.any() or over.any() or under.any()):
                if room <= 0:
                    reach /= 2
                    continue
                return (y, multipliers) if self.bound(g, multipliers) - g @ y < 10 * _TOLERANCE else None
            side = np.where(side == 0, over * 1.0 - under, np.where(wrong, 0.0, side))
        return None

    def by_exchanging(self, g: Floats) -> tuple[Floats, Floats]:
        """A primal active-set method. It stays feasible, and its active rows stay independent. Needs |Rᵀg| = 1."""
        from scipy.linalg import solve_triangular

        root = self.correlation
        c = root.pull(g)
        # Moving the bounds apart by different tiny amounts keeps the method from cycling at a degenerate corner.
        margin = 1e-12 * (1 + np.arange(len(g)) * 0.6180339887 % 1)
        low, high = self.low - margin, self.high + margin
        u = np.zeros(len(c))
        rows: list[int] = []
        sides: list[float] = []
        basis, triangle = np.zeros((len(c), 0)), np.zeros((0, 0))
        for _ in range(100 + 50 * len(g)):
            along = _without(c, basis)
            inside = basis.T @ u
            slope, room = np.linalg.norm(along), math.sqrt(max(1 - inside @ inside, 1e-30))
            step = basis @ inside + along * (room / slope) - u if slope > _TOLERANCE else 0 * u
            y, move = root.push(u), root.push(step)
            moving = np.abs(move) > 1e-11 * max(np.linalg.norm(step), 1e-2)
            moving[rows] = False
            shares = np.divide(np.where(move > 0, high, low) - y, move, np.full(len(g), np.inf), where=moving)
            first = int(shares.argmin())
            if shares[first] < 1:
                u = u + max(shares[first], 0.0) * step
                row = root.root_rows([first])[0]
                new = _without(row, basis)
                triangle = np.pad(triangle, (0, 1))
                triangle[:, -1] = np.append(basis.T @ row, np.linalg.norm(new))
                basis = np.column_stack([basis, new / triangle[-1, -1]])
                rows.append(first)
                sides.append(np.sign(move[first]))
                continue
            u = u + step
            multipliers = np.zeros(len(g))
            if not rows:
                return y + move, multipliers
            pull = slope / room if slope > _TOLERANCE else 0.0
            multipliers[rows] = solve_triangular(triangle, basis.T @ c - pull * inside, check_finite=False)
            signed = multipliers[rows] * sides
            worst = int(signed.argmin())
            if signed[worst] > -_TOLERANCE:
                return y + move, multipliers
            del rows[worst], sides[worst]
            basis, triangle = np.linalg.qr(root.root_rows(indices(rows)).T)
        raise SolverError("the maximum over an ellipsoid within its physical bounds was not found")


def _without(vector: Floats, basis: Floats) -> Floats:
    """The part orthogonal to the basis; the second pass removes what rounding left."""
    for _ in range(2):
        vector = vector - basis @ (basis.T @ vector)
    return vector
