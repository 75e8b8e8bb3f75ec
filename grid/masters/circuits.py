"""The first stage of both masters: one binary for each circuit that could be built."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import evolve

from ...core.arrays import Flags, Floats, Indices, entries, floats, indices
from ...core.programs.linear import LinearProgram
from ..network import Candidates


def most_circuits(candidates: Candidates, budget: float | None) -> Indices:
    """How many circuits of each candidate the budget could pay for, if it built nothing else."""
    counts = candidates.max_circuits
    if budget is None or (candidates.cost < 0).any():
        return counts
    affordable = np.floor(budget * (1 + 1e-12) / np.maximum(candidates.cost, 1e-300 + budget * 1e-12))
    return indices(np.where(candidates.cost > 0, np.clip(affordable, 0, counts), counts))


class Circuits:
    """`owner` is each circuit's candidate, and `rank` its place among that candidate's circuits, from 0."""

    def __init__(self, candidates: Candidates, budget: float | None) -> None:
        counts = most_circuits(candidates, budget)
        self.candidates, self.budget = candidates, budget
        self.owner = np.repeat(np.arange(len(candidates)), counts)
        self.rank = np.arange(len(self.owner)) - np.searchsorted(self.owner, self.owner)
        self.lines = candidates.lines.take(self.owner)
        self.cost = candidates.cost[self.owner]

    def __len__(self) -> int:
        return len(self.owner)

    def plan(self, built: Floats | Flags) -> Floats:
        return floats(np.bincount(self.owner, np.round(floats(built)), len(self.candidates))) + 0.0

    def built(self, plan: Floats) -> Floats:
        return floats(self.rank < np.round(plan[self.owner]))

    def weights(self, x: Floats) -> Floats:
        """From a relaxed plan, how far each candidate has nothing built, then each circuit is the last one built."""
        built, later = x[: len(self)], self.rank > 0
        last = built - np.append((built * later)[1:], 0.0)
        return floats(np.append(1 - np.bincount(self.owner, built * ~later, len(self.candidates)), last))

    def unfixed(self) -> tuple[Flags, Flags]:
        """The bounds of the binaries with nothing decided."""
        return np.zeros(len(self), dtype=bool), np.ones(len(self), dtype=bool)

    def fixing(self, lower: Flags, upper: Flags, circuit: Any, built: bool) -> tuple[Flags, Flags]:
        """These bounds with one circuit decided, and with it those that are built before it or after it."""
        same = self.owner == self.owner[circuit]
        if built:
            return lower | (same & (self.rank <= self.rank[circuit])), upper
        return lower, upper & ~(same & (self.rank >= self.rank[circuit]))

    def affordable(self, built: Floats | Flags) -> bool:
        return self.budget is None or bool(self.cost @ built <= self.budget + 1e-9 * abs(self.budget))

    def first_stage(self) -> LinearProgram:
        """The investment, the budget, and an order among identical circuits so that no plan appears twice."""
        count, later = len(self), np.flatnonzero(self.rank > 0)
        rows, shape = np.arange(len(later)), (len(later), count)
        order = entries(rows, later, 1.0, shape) - entries(rows, later - 1, 1.0, shape)
        program = LinearProgram(self.cost, order, np.full(len(later), -np.inf), np.zeros(len(later)))
        if self.budget is not None:
            unit = np.abs(self.cost).max(initial=0.0) / 100 or 1.0
            program = program.with_rows(self.cost[None] / unit, [-np.inf], [self.budget / unit])
        return evolve(program, upper=np.ones(count), integer=np.ones(count, dtype=bool))


def excluding(program: LinearProgram, built: Floats) -> LinearProgram:
    """The program without one choice of its leading binaries."""
    row = np.zeros((1, program.columns))
    row[0, : len(built)] = 1 - 2 * built
    return program.with_rows(row, [1 - built.sum()], [np.inf])
