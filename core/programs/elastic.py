"""By how much a program is infeasible."""

import numpy as np

from ..arrays import beside, diagonal, entries, stacked, zeros
from .linear import LinearProgram, ParametricProgram

#: In working units, a total violation below this is solver tolerance, not infeasibility.
FEASIBILITY = 1e-6


def elastic(program: ParametricProgram) -> ParametricProgram:
    """The program that minimises the total violation: feasible for every d, and 0 exactly where `program` is."""
    base, parameters = program.base, program.parameters
    # Bounds that move could cross, so they become rows, which have slack.
    low, high = (np.flatnonzero(np.diff(shift.indptr)) for shift in (program.lower_shift, program.upper_shift))
    moving = np.append(low, high)
    matrix = stacked(base.matrix, entries(np.arange(len(moving)), moving, 1.0, (len(moving), base.columns)))
    row_lower = np.concatenate([base.row_lower, base.lower[low], np.full(len(high), -np.inf)])
    row_upper = np.concatenate([base.row_upper, np.full(len(low), np.inf), base.upper[high]])
    lower, upper = base.lower.copy(), base.upper.copy()
    lower[low], upper[high] = -np.inf, np.inf
    identity = diagonal(np.ones(len(row_lower)))
    slack = beside(identity[:, np.isfinite(row_lower)], -identity[:, np.isfinite(row_upper)])
    count = slack.shape[1]
    relaxed = LinearProgram(np.zeros(base.columns), matrix, row_lower, row_upper, lower, upper, base.integer)
    return ParametricProgram(
        relaxed.with_columns(np.ones(count), np.zeros(count), np.full(count, np.inf), slack),
        stacked(program.row_shift, program.lower_shift[low], program.upper_shift[high]),
        zeros(base.columns + count, parameters),
        zeros(base.columns + count, parameters),
    )
