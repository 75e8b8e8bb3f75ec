"""Inequalities that must hold on a whole set, written as cones by duality."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen
from scipy import sparse

from ...core.arrays import Flags, Floats, Indices, Sparse, beside, csr, diagonal, stacked, zeros
from ...core.programs.conic import ConeProgram
from ...core.sets import SetDescription


def is_one_ball(region: SetDescription) -> bool:
    return len(region.balls) == 1 and len(region.balls[0]) == len(region.lower)


@frozen(eq=False)
class Requirements:
    """Each row needs `constant + drift @ u + matrix @ (y + Y @ w)` to be at most 0 for all u, or 0 if it is `equal`.

    The unknowns are y and Y, and w is `basis.T @ u`. The first row is the objective, whose largest value is minimised.
    """

    constant: Floats
    drift: Floats
    matrix: Sparse
    equal: Flags


class RuleProgram:
    """The cone program of an affine rule. Any inequality may be broken at `penalty` a unit, so that its duals say
    what the rule lacks.

    For a set {G u <= h, norm(u[ball]) <= 1}, the largest `a @ u` is the least `h @ m + sum(norm(r[ball]))` over
    multipliers m >= 0, where the remainder r = a - G.T @ m must be 0 outside the balls. The columns are y, Y, and
    then for each inequality its excess, its multipliers, and its norms.
    """

    def __init__(self, needs: Requirements, region: SetDescription, basis: Floats, penalty: float) -> None:
        self.needs, self.columns, self.terms = needs, needs.matrix.shape[1], basis.shape[1]
        self._basis, drift, rows, limit, balls = _coordinates(region, basis, needs.drift)
        unequal, size = ~needs.equal, drift.shape[1]
        count, matrix, unknowns = int(unequal.sum()), needs.matrix[unequal], self.columns * (1 + self.terms)
        multipliers, norms = count * len(limit), count * len(balls)
        width, each = unknowns + count + multipliers + norms, diagonal(np.ones(count))
        identity = diagonal(np.ones(width))

        support = [_kron(each, -limit[None]), _kron(each, -np.ones((1, len(balls))))]
        levels = beside(-matrix, zeros(count, unknowns - self.columns), each, *support)
        remainders = beside(
            zeros(count * size, self.columns),
            _kron(matrix, self._basis),
            zeros(count * size, count),
            _kron(each, -rows.T),
            zeros(count * size, norms),
        )
        # The first excess is the objective's own value, and is free.
        self.excess = slice(unknowns + 1, unknowns + count)
        signs = identity[unknowns + 1 : width - norms]
        cost = np.zeros(width)
        cost[unknowns], cost[self.excess] = 1.0, penalty

        # The remainders and the norms are sorted into the entries that must be 0, and the cones.
        parts = stacked(remainders, identity[width - norms :])
        values = np.append(drift[unequal].ravel(), np.zeros(norms))
        remainder = np.arange(count * size).reshape(count, size)
        norm = count * size + np.arange(norms).reshape(count, len(balls))
        cones = [np.column_stack([norm[:, number], remainder[:, ball]]) for number, ball in enumerate(balls)]
        self._in_zero = np.delete(remainder, _joined(balls), axis=1).ravel()
        self._in_cones = np.hstack([remainder[:, :0], *cones]).ravel()

        exact, exact_values = self._equalities(basis, width)
        self._exact = len(exact_values)
        constants = [exact_values, values[self._in_zero], -needs.constant[unequal], np.zeros(signs.shape[0])]
        self.program = ConeProgram(
            cost,
            stacked(exact, parts[self._in_zero], levels, signs, parts[self._in_cones]),
            np.concatenate([*constants, values[self._in_cones]]),
            zeros=self._exact + len(self._in_zero),
            signs=count + signs.shape[0],
            cones=tuple(1 + len(ball) for ball in balls) * count,
        )

    def _equalities(self, basis: Floats, width: int) -> tuple[Sparse, Floats]:
        """An equality's drift lies in the span of the basis, so it is matched term by term."""
        needs = self.needs
        matrix = needs.matrix[needs.equal]
        rows = csr(sparse.block_diag([matrix, _kron(matrix, np.eye(self.terms))]))
        values = np.append(needs.constant[needs.equal], needs.drift[needs.equal] @ basis)
        return beside(rows, zeros(len(values), width - rows.shape[1])), values

    def rule(self, x: Floats) -> tuple[Floats, Floats]:
        """y and Y."""
        end = self.columns * (1 + self.terms)
        return x[: self.columns], x[self.columns : end].reshape(self.columns, self.terms)

    def broken(self, x: Floats) -> float:
        return float(x[self.excess].max(initial=0.0))

    def prices(self, duals: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row, the derivative of the optimum: by its constant, by its terms in w, and by the size of its
        drift outside the basis (for a single ball)."""
        equal, program = self.needs.equal, self.program
        count, fixed, size = int((~equal).sum()), int(equal.sum()), self._basis.shape[0]
        parts = np.zeros(count * size + len(program.cones))
        parts[self._in_zero] = -duals[self._exact : program.zeros]
        parts[self._in_cones] = -duals[program.zeros + program.signs :]
        vectors = parts[: count * size].reshape(count, size)
        level, terms, outside = np.zeros(len(equal)), np.zeros((len(equal), self.terms)), np.zeros(len(equal))
        level[equal], terms[equal] = -duals[:fixed], -duals[fixed : self._exact].reshape(fixed, self.terms)
        level[~equal], terms[~equal] = duals[program.zeros : program.zeros + count], vectors @ self._basis
        outside[~equal] = np.abs(vectors[:, -1]) if size else 0.0
        return level, terms, outside


def _kron(left: Any, right: Any) -> Sparse:
    return csr(sparse.kron(csr(left), csr(right), format="csr"))


def _joined(balls: tuple[Indices, ...]) -> Indices:
    return np.concatenate([np.zeros(0, dtype=np.intp), *balls])


def _coordinates(
    region: SetDescription, basis: Floats, drift: Floats
) -> tuple[Sparse, Floats, Sparse, Floats, tuple[Indices, ...]]:
    """The basis, the drifts and the set's rows, limits and balls, in as few coordinates as the set allows."""
    if is_one_ball(region):
        # A ball looks the same in any orthonormal coordinates, and all that lies outside the span of the basis and
        # of the rows that cut the ball matters only by its length.
        rows = region.matrix.toarray()
        rest = rows.T - basis @ (basis.T @ rows.T)
        vectors, sizes, _ = np.linalg.svd(rest, full_matrices=False)
        span = np.hstack([basis, vectors[:, sizes > 1e-9 * np.abs(rows).max(initial=0.0)]])
        inside = drift @ span
        outside = np.linalg.norm(drift - inside @ span.T, axis=1)
        size = span.shape[1] + 1
        return (
            csr(sparse.eye(size, basis.shape[1])),
            np.column_stack([inside, outside]),
            csr(np.column_stack([rows @ span, np.zeros(len(rows))])),
            region.limit,
            (np.arange(size),),
        )
    in_ball = np.isin(np.arange(len(region.lower)), _joined(region.balls))
    above, below = ~in_ball | (region.upper < 1), ~in_ball | (region.lower > -1)
    identity = diagonal(np.ones(len(in_ball)))
    rows = stacked(region.matrix, identity[above], -identity[below])
    limit = np.concatenate([region.limit, region.upper[above], -region.lower[below]])
    return csr(basis), drift, rows, limit, region.balls
