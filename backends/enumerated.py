"""Small integer programs whose optimum is found by enumeration, with no solver, and the same in other units."""

from __future__ import annotations

from collections.abc import Callable
from math import inf

import numpy as np
from attrs import evolve, frozen

from ..core.arrays import Floats, diagonal, floats
from ..core.programs.linear import LinearProgram


@frozen(eq=False)
class Enumerated:
    """A program and its optimum, which is infinite if it has no feasible point."""

    program: LinearProgram
    optimum: float

    def in_units(self, money: float = 1.0, rows: Floats | float = 1.0, columns: float = 1.0) -> Enumerated:
        """With the objective, each row and the values of the continuous columns multiplied by these."""
        old = self.program
        rows, size = rows * np.ones(old.rows), np.where(old.integer, 1.0, columns)
        program = LinearProgram(
            *(money * old.cost / size, diagonal(rows) @ old.matrix @ diagonal(1 / size)),
            *(rows * old.row_lower, rows * old.row_upper, size * old.lower, size * old.upper),
            *(old.integer, money * old.offset),
        )
        return Enumerated(program, money * self.optimum)

    def shifted(self, offset: float) -> Enumerated:
        return Enumerated(evolve(self.program, offset=self.program.offset + offset), self.optimum + offset)


def _points(upper: Floats) -> Floats:
    return floats(np.indices(tuple(int(most) + 1 for most in upper)).reshape(len(upper), -1).T)


def whole(cost: object, matrix: object, row_lower: object, row_upper: object, upper: object) -> Enumerated:
    """A program in integers from 0 to `upper`. Its rows must hold whole numbers, so that they are compared exactly."""
    points = _points(floats(upper))
    program = LinearProgram(cost, matrix, row_lower, row_upper, upper=upper, integer=np.ones(points.shape[1]))
    rows = points @ floats(matrix).T
    feasible = ((program.row_lower <= rows) & (rows <= program.row_upper)).all(axis=1)
    return Enumerated(program, float((points[feasible] @ program.cost).min(initial=inf)))


def covering(rng: np.random.Generator) -> Enumerated:
    """Buy units of very different sizes, in round numbers, to meet one or two needs."""
    count = rng.integers(1, 3)
    sizes = rng.integers(1, 40, (count, 6)) * rng.choice([50, 100, 500], 6)
    cost = 1e5 * np.ceil(sizes[0] * rng.uniform(0.004, 0.016, 6)) + rng.integers(0, 1000, 6) * (rng.random(6) < 0.3)
    needs = np.round(sizes.mean(axis=1) * rng.uniform(0.3, 3, count))
    return whole(cost, sizes, needs, np.full(count, inf), rng.choice([1, 3, 5], 6))


def knapsack(rng: np.random.Generator) -> Enumerated:
    """Values are close to weights, so that many choices are within 1e-4 of the best."""
    count = rng.integers(1, 3)
    weights = rng.integers(100, 1000, (count, 12))
    cost = -weights[0] - rng.choice([0.1, 30]) * rng.random(12)
    return whole(cost, weights, np.full(count, -inf), weights.sum(axis=1) // 2, np.ones(12))


def signed(rng: np.random.Generator) -> Enumerated:
    """Coefficients of both signs, in equations and ranges. Some have no feasible point."""
    matrix, upper = rng.integers(-30, 31, (3, 6)) * (rng.random((3, 6)) < 0.7), rng.integers(1, 5, 6)
    rows = matrix @ rng.integers(0, upper + 1) + rng.integers(-3, 4, 3)
    below, above = rng.choice([0, 10, inf], (2, 3))
    return whole(np.round(10 * rng.normal(size=6), 1), matrix, rows - below, rows + above, upper)


def fixed_charge(rng: np.random.Generator, slack: float = 1.0) -> Enumerated:
    """Open plants, then meet a demand in merit order. The rows that close a plant are `slack` times too wide."""
    size, price = 10.0 * rng.integers(2, 60, 7), np.sort(np.round(rng.uniform(5, 80, 7), 1))
    charge, demand = np.round(size * rng.uniform(5, 60, 7), -2), np.round(size.sum() * rng.uniform(0.1, 0.8))
    opened = _points(np.ones(7))
    served = np.minimum(np.cumsum(opened * size, axis=1), demand)
    totals = opened @ charge + np.diff(served, prepend=0.0) @ price
    program = LinearProgram(
        cost=np.append(charge, price),
        matrix=np.block([[np.zeros(7), np.ones(7)], [-slack * np.diag(size), np.eye(7)]]),
        row_lower=np.append(demand, np.full(7, -inf)),
        row_upper=np.append(demand, np.zeros(7)),
        upper=np.append(np.ones(7), size),
        integer=np.arange(14) < 7,
    )
    return Enumerated(program, float(totals[served[:, -1] == demand].min()))


FAMILIES: tuple[Callable[[np.random.Generator], Enumerated], ...] = (covering, knapsack, signed, fixed_charge)
