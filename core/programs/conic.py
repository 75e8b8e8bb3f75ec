"""The two kinds of program that proofs need beyond linear ones, and their solvers' interfaces."""

from __future__ import annotations

from typing import Protocol

from attrs import frozen

from ..arrays import Floats, Indices, Sparse
from ..backend import Solution
from ..deadline import Deadline
from .linear import LinearProgram


@frozen(eq=False)
class ComplementarityProgram:
    """A linear program in which `norm(x[ball]) <= 1` for each ball, and one column of each pair is 0."""

    linear: LinearProgram
    balls: tuple[Indices, ...]
    pairs: Indices


@frozen(eq=False)
class ConeProgram:
    """Minimise `cost @ x`, where `matrix @ x + constant` is zero in its first `zeros` entries, non-negative in the
    next `signs`, and then in second-order cones (first entry at least the norm of the rest) of the given sizes."""

    cost: Floats
    matrix: Sparse
    constant: Floats
    zeros: int
    signs: int
    cones: tuple[int, ...]


class ComplementaritySolver(Protocol):
    def solve(self, program: ComplementarityProgram, cutoff: float, gap: float, deadline: Deadline) -> Solution:
        """Look only for objectives below `cutoff`, to an absolute `gap`. INFEASIBLE means that there is none."""
        ...


class ConeSolver(Protocol):
    def solve(self, program: ConeProgram, deadline: Deadline) -> Solution:
        """The last iterate, which the caller must check; `row_duals` lie in the dual cones."""
        ...
