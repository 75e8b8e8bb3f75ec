"""A master as one program, with a copy of the recourse for each scenario."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from attrs import evolve
from scipy import sparse

from .arrays import Floats, Sparse, beside, csr, diagonal, stacked, zeros
from .backend import Solution, Stop
from .errors import InputError
from .problem import Proposal
from .programs.linear import LinearProgram

# The least entry of a cost row.
_FAINT = 1e-6


def extensive_form(
    first_stage: LinearProgram, blocks: Sequence[tuple[LinearProgram, Sparse]], weight: float
) -> LinearProgram:
    """The master as one program: the plan, then the worst cost (the paper's alpha), then each scenario's columns.

    Each block is a scenario's recourse and its link. The objective is the total divided by `weight`.
    """
    programs = [program for program, _ in blocks]
    # Alpha is counted in a unit that keeps the cost rows near the size of the others. Costs can be negative.
    unit = max(1.0, max(np.abs(program.cost).max(initial=0.0) for program in programs) / 100)
    programs = [_without_faint_costs(program, _FAINT * unit) for program in programs]
    columns, count = sum(program.columns for program in programs), len(blocks)
    links = stacked(*(link for _, link in blocks))
    costs = sparse.block_diag([csr(program.cost / unit) for program in programs])
    return LinearProgram(
        np.concatenate([first_stage.cost / weight, [unit], np.zeros(columns)]),
        stacked(
            beside(first_stage.matrix, zeros(first_stage.rows, 1 + columns)),
            beside(zeros(count, first_stage.columns), -np.ones((count, 1)), costs),
            beside(links, zeros(links.shape[0], 1), sparse.block_diag([program.matrix for program in programs])),
        ),
        np.concatenate([first_stage.row_lower, np.full(count, -np.inf), *(p.row_lower for p in programs)]),
        np.concatenate([first_stage.row_upper, [-p.offset / unit for p in programs], *(p.row_upper for p in programs)]),
        np.concatenate([first_stage.lower, [-np.inf], *(p.lower for p in programs)]),
        np.concatenate([first_stage.upper, [np.inf], *(p.upper for p in programs)]),
        np.append(first_stage.integer, np.zeros(1 + columns, dtype=bool)),
        first_stage.offset / weight,
    )


def expected_form(
    first_stage: LinearProgram,
    blocks: Sequence[tuple[LinearProgram, Sparse]],
    weight: float,
    shares: Floats,
    level: float,
) -> LinearProgram:
    """As `extensive_form`, for the CVaR at `level` of scenarios with these probabilities. At level 0 it is their mean.

    Alpha is then the threshold, and each scenario's excess over it is a further column.
    """
    program, count, alpha = extensive_form(first_stage, blocks, weight), len(blocks), first_stage.columns
    excess = stacked(zeros(first_stage.rows, count), -diagonal(np.ones(count)))
    excess = stacked(excess, zeros(program.rows - excess.shape[0], count))
    price, free = program.cost[alpha] * shares / (1 - level), np.full(count, np.inf)
    if level:
        return program.with_columns(price, np.zeros(count), free, excess)
    fixed = np.arange(program.columns) == alpha
    program = evolve(program, lower=np.where(fixed, 0.0, program.lower), upper=np.where(fixed, 0.0, program.upper))
    return program.with_columns(price, -free, free, excess)


def idle_plan(first_stage: LinearProgram) -> Floats | None:
    """The plan nearest to doing nothing, if the first stage allows it: an answer for a master that had no time."""
    plan = np.clip(0.0, first_stage.lower, first_stage.upper)
    used, whole = first_stage.matrix @ plan, (plan == np.round(plan))[first_stage.integer].all()
    return plan if whole and ((first_stage.row_lower <= used) & (used <= first_stage.row_upper)).all() else None


def _without_faint_costs(program: LinearProgram, least: float) -> LinearProgram:
    """A cost that a solver could not see among the others counts at its lowest, so that bounds stay true."""
    cheapest = np.where(program.cost > 0, program.lower, program.upper)
    faint = (np.abs(program.cost) < least) & np.isfinite(cheapest)
    offset = program.offset + float(program.cost[faint] @ cheapest[faint])
    return evolve(program, cost=np.where(faint, 0.0, program.cost), offset=offset)


def proposal(solution: Solution, first_stage: LinearProgram, weight: float) -> Proposal:
    """Read the solution of an extensive form."""
    if solution.stop is Stop.UNBOUNDED:
        raise InputError("the problem is unbounded: its total falls without limit, so some column needs a bound")
    if solution.stop is Stop.INFEASIBLE:
        return Proposal(None, math.inf)
    plan = None
    if solution.x is not None:
        plan = solution.x[: first_stage.columns]
        plan = np.clip(np.where(first_stage.integer, np.round(plan), plan), first_stage.lower, first_stage.upper) + 0.0
    return Proposal(plan, weight * solution.bound)
