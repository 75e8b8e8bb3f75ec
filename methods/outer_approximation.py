"""Solves a cone program with integers on any backend, which sees the cones as cuts (Coey, Lubin and Vielma, 2020).

Each choice of the integers is completed by the cone solver, whose duals give the cuts that make the backend's value of
that choice exact. So no choice comes back, unless it is the best.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from attrs import evolve
from scipy import sparse

from ..core import registry
from ..core.arrays import Flags, Floats, Indices, csr
from ..core.backend import Backend, Limits, Stop
from ..core.deadline import Deadline
from ..core.errors import SolverError
from ..core.programs.conic import ConeProgram, ConeSolver
from ..core.programs.linear import LinearProgram

# A choice may come back this often, with further cuts each time, before its gap is put down to precision.
_RETURNS = 5


class OuterApproximation:
    """The `slack` columns are 0 for the backend. The cone solver may use them, so that every choice has duals."""

    def __init__(self, program: ConeProgram, integer: Flags, slack: Indices, backend: Backend) -> None:
        self.program, self.integer, self.backend = program, integer, backend
        linear, free = program.zeros + program.signs, np.full(len(program.cost), np.inf)
        self._linear, self._ends = linear, np.cumsum(program.cones, dtype=np.intp)[:-1]
        free[slack] = 0.0
        level = -program.constant[:linear]
        upper = np.where(np.arange(linear) < program.zeros, level, np.inf)
        self.outer = _with_bounds(
            LinearProgram(program.cost, program.matrix[:linear], level, upper, -free, free, integer)
        )
        # Cuts along the corners of a simplex already make a cone of height 0 a point.
        self._add([np.vstack([np.eye(size - 1), np.full(size - 1, -1.0)]) for size in program.cones])

    def solutions(self, start: Floats | None, gap: float, deadline: Deadline) -> Iterator[tuple[Floats | None, float]]:
        """Points, which the caller must check, each with a true lower bound. The integers `start` are tried first."""
        seen: Counter[bytes] = Counter()
        if self.program.cones and start is not None:
            x = np.zeros(len(self.integer))
            x[self.integer] = start
            yield self._completed(self.integer, x, deadline), -math.inf
        if self.program.cones:
            self._completed(np.zeros(len(self.integer), dtype=bool), np.zeros(len(self.integer)), deadline)
        while max(seen.values(), default=0) < _RETURNS:
            found = self.backend.load(self.outer).solve(Limits(deadline=deadline, gap=gap, start=start))
            if found.stop is Stop.UNBOUNDED:
                raise SolverError("the solver calls the outer approximation unbounded", self.outer)
            if found.x is None or not self.program.cones or deadline.expired:
                yield found.x, math.inf if found.stop is Stop.INFEASIBLE else found.bound
                return
            x = np.where(self.integer, np.round(found.x), found.x) + 0.0
            seen[x[self.integer].tobytes()] += 1
            self._separate(found.x)
            yield self._completed(self.integer, x, deadline), found.bound

    def _completed(self, fixed: Flags, x: Floats, deadline: Deadline) -> Floats | None:
        """The best point with these columns of x, whose duals become cuts."""
        program = self.program
        solver: ConeSolver = registry.lookup("cone_solvers", "clarabel")()
        rest = evolve(
            program,
            cost=program.cost[~fixed],
            matrix=program.matrix[:, ~fixed],
            constant=program.constant + program.matrix @ (x * fixed),
        )
        found = solver.solve(rest, deadline)
        deadline.check()
        if found.x is None or found.row_duals is None:
            return None
        duals = np.split(found.row_duals[self._linear :], self._ends)
        least = 1e-8 * max(dual[0] for dual in duals)
        self._add([-dual[None, 1:][: int(dual[0] > least)] for dual in duals])
        x = x.copy()
        x[~fixed] = found.x
        return x

    def _separate(self, x: Floats) -> None:
        values = np.split((self.program.matrix @ x + self.program.constant)[self._linear :], self._ends)
        self._add([value[None, 1:][: int(np.linalg.norm(value[1:]) > value[0] + 1e-6)] for value in values])

    def _add(self, directions: list[Floats]) -> None:
        """For each cone (t, r), and each of its directions z of any length but 0: t >= z @ r / |z|."""
        blocks = []
        for rows in directions:
            lengths = np.linalg.norm(rows, axis=1, keepdims=True)
            unit = rows[lengths[:, 0] > 0] / lengths[lengths[:, 0] > 0]
            blocks.append(csr(np.column_stack([np.ones(len(unit)), -np.where(np.abs(unit) > 1e-6, unit, 0.0)])))
        if blocks and (cuts := csr(sparse.block_diag(blocks))).shape[0]:
            matrix, constant = self.program.matrix[self._linear :], self.program.constant[self._linear :]
            self.outer = self.outer.with_rows(cuts @ matrix, -(cuts @ constant), np.full(cuts.shape[0], np.inf))


def _with_bounds(program: LinearProgram) -> LinearProgram:
    """Rows with one entry become bounds, which solvers need to see a binary as one."""
    matrix, lower, upper = program.matrix, program.lower.copy(), program.upper.copy()
    single = np.diff(matrix.indptr) == 1
    single[single] = matrix.data[matrix.indptr[:-1][single]] != 0
    column, entry = matrix.indices[matrix.indptr[:-1][single]], matrix.data[matrix.indptr[:-1][single]]
    ends = np.sort([program.row_lower[single] / entry, program.row_upper[single] / entry], axis=0)
    np.maximum.at(lower, column, ends[0])
    np.minimum.at(upper, column, ends[1])
    rest = {"matrix": matrix[~single], "row_lower": program.row_lower[~single], "row_upper": program.row_upper[~single]}
    return evolve(program, lower=lower, upper=upper, **rest)
