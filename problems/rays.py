"""Finds the columns along which a program is unbounded, so that they can be named before any solve."""

from __future__ import annotations

import numpy as np

from ..core.arrays import Flags, Indices
from ..core.backend import Limits
from ..core.programs.linear import LinearProgram

_ROUNDING = 1e-9


def unbounded_columns(program: LinearProgram, free: Flags) -> Indices:
    """Those of a ray that moves only `free` columns: min c r, with r in the recession cone and in the unit box.

    The ray is checked, so none is reported on the strength of a solver's tolerance. `program` is in working units.
    """
    lower, upper = -1.0 * (free & np.isinf(program.lower)), 1.0 * (free & np.isinf(program.upper))
    cost, matrix, none = program.cost, program.matrix, np.zeros(0, dtype=np.intp)
    if not (np.minimum(cost * lower, cost * upper) < 0).any():
        return none
    from ..backends.highs import Highs

    floor, ceiling = (np.where(np.isinf(bound), bound, 0.0) for bound in (program.row_lower, program.row_upper))
    found = Highs().solve(LinearProgram(cost, matrix, floor, ceiling, lower, upper), Limits()).x
    if found is None:
        return none
    ray = np.where(np.abs(found) > _ROUNDING, np.clip(found, lower, upper), 0.0)
    moved, slack = matrix @ ray, _ROUNDING * (abs(matrix) @ np.abs(ray))
    holds = ((floor - slack <= moved) & (moved <= ceiling + slack)).all()
    if not (holds and cost @ ray < -_ROUNDING * (np.abs(cost) @ np.abs(ray))):
        return none
    return np.array(sorted(np.flatnonzero(ray), key=lambda column: cost[column] * ray[column]))
