"""Inequalities that must hold on a whole set, written as cones by duality."""

from __future__ import annotations

import numpy as np
from attrs import frozen
from scipy import linalg, sparse

from ..core.arrays import Floats, Indices, Sparse, beside, csr, diagonal, entries, stacked, zeros
from ..core.conic import ConeProgram
from ..core.sets import SetDescription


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
    equal: np.ndarray


class RuleProgram:
    """The cone program of an affine rule. Any inequality may be broken at `penalty` a unit, so that its duals say
    what the rule lacks."""

    def __init__(self, needs: Requirements, region: SetDescription, basis: Floats, penalty: float) -> None:
        self.needs, self.columns, self.terms = needs, needs.matrix.shape[1], basis.shape[1]
        equal, count = needs.equal, int((~needs.equal).sum())
        basis_in, drift, rows, limit, balls = _coordinates(region, basis, needs.drift)
        self._basis, size = basis_in, basis_in.shape[0]
        self._order = np.concatenate([np.setdiff1d(np.arange(size), _joined(balls)), _joined(balls)])
        self._flat = flat = size - len(_joined(balls))

        # Columns: y, Y, then for each inequality its excess, the duals of the set's rows, and a norm for each ball.
        each, matrix, extra = sparse.identity(count), needs.matrix[~equal], count * (1 + len(limit) + len(balls))
        support = (sparse.kron(each, csr(-limit[None])), sparse.kron(each, csr(-np.ones((1, len(balls))))))
        levels = beside(-matrix, zeros(count, self.columns * self.terms), each, *support)
        vectors = beside(
            zeros(count * size, self.columns),
            sparse.kron(matrix, basis_in[self._order], format="csr"),
            zeros(count * size, count),
            sparse.kron(each, -rows.T.tocsr()[self._order], format="csr"),
            zeros(count * size, count * len(balls)),
        )
        width = vectors.shape[1]
        first_extra, first_norm = width - extra, width - count * len(balls)
        signs = entries(
            np.arange(first_norm - first_extra - 1),
            np.arange(first_extra + 1, first_norm),
            1.0,
            (first_norm - first_extra - 1, width),
        )
        norms = entries(np.arange(count * len(balls)), np.arange(first_norm, width), 1.0, (count * len(balls), width))

        # An equality's drift lies in the span of the basis, so it is matched term by term.
        fixed = needs.matrix[equal]
        matched = (
            linalg.lstsq(basis, needs.drift[equal].T)[0].T
            if fixed.shape[0] and self.terms
            else np.zeros((fixed.shape[0], self.terms))
        )
        exact = sparse.block_diag([fixed, sparse.kron(fixed, sparse.identity(self.terms))], format="csr")
        exact = beside(exact, zeros(exact.shape[0], extra))

        place = np.arange(count * size).reshape(count, size)
        cones, start = [], flat
        for number, ball in enumerate(balls):
            cones += [
                count * size + np.arange(count)[:, None] * len(balls) + number,
                place[:, start : start + len(ball)],
            ]
            start += len(ball)
        self._in_zero, self._in_cones = (
            place[:, :flat].ravel(),
            np.hstack(cones).ravel() if cones else place[:, :0].ravel(),
        )
        pool, values = (
            stacked(vectors, norms),
            np.append(drift[~equal][:, self._order].ravel(), np.zeros(norms.shape[0])),
        )
        cost = np.zeros(width)
        cost[first_extra : first_extra + count] = np.append(1.0, np.full(count - 1, penalty))
        self._exact, self._excess = exact.shape[0], slice(first_extra + 1, first_extra + count)
        self.program = ConeProgram(
            cost,
            stacked(exact, pool[self._in_zero], levels, signs, pool[self._in_cones]),
            np.concatenate([
                needs.constant[equal], matched.ravel(), values[self._in_zero],
                -needs.constant[~equal], np.zeros(signs.shape[0]), values[self._in_cones],
            ]),
            zeros=exact.shape[0] + len(self._in_zero),
            signs=count + signs.shape[0],
            cones=tuple(1 + len(ball) for ball in balls) * count,
        )  # fmt: skip

    def rule(self, x: Floats) -> tuple[Floats, Floats]:
        """y and Y."""
        end = self.columns * (1 + self.terms)
        return x[: self.columns], x[self.columns : end].reshape(self.columns, self.terms)

    def broken(self, x: Floats) -> float:
        return float(x[self._excess].max(initial=0.0))

    def prices(self, duals: Floats) -> tuple[Floats, Floats, Floats]:
        """For each row, the derivative of the optimum: by its constant, by its terms in w, and by the size of its
        drift outside the basis (for a single ball)."""
        equal, program = self.needs.equal, self.program
        count, fixed, size = int((~equal).sum()), int(equal.sum()), self._basis.shape[0]
        pool = np.zeros(count * size + len(program.cones))
        pool[self._in_zero] = -duals[self._exact : program.zeros]
        pool[self._in_cones] = -duals[program.zeros + program.signs :]
        vectors = np.empty((count, size))
        vectors[:, self._order] = pool[: count * size].reshape(count, size)
        level, terms, outside = np.zeros(len(equal)), np.zeros((len(equal), self.terms)), np.zeros(len(equal))
        level[equal], terms[equal] = -duals[:fixed], -duals[fixed : self._exact].reshape(fixed, self.terms)
        level[~equal], terms[~equal] = duals[program.zeros : program.zeros + count], vectors @ self._basis
        outside[~equal] = np.abs(vectors[:, -1]) if size else 0.0
        return level, terms, outside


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
