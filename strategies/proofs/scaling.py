"""A recourse as proofs need it: with its numbers near 1, and without those that stand for "none" or "never"."""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve, frozen

from ...core.arrays import Floats, diagonal, stacked, zeros
from ...core.programs.linear import ParametricProgram
from ...core.programs.scaling import quantities, scaling_of

#: A bound this many times the largest quantity in use is far, and a price this many times the mean paid is dear.
FAR, _DEAR = 1e3, 1e6


def typical(values: Floats, most: float = math.inf) -> float:
    """The median size of the finite values that are not 0, and not above `most`. Failing those, a share of `most`."""
    sizes = np.abs(values[np.isfinite(values) & (np.abs(values) <= most)])
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0.0)]
    return float(np.median(sizes)) if len(sizes) else most / FAR if most < math.inf else 1.0


def reach_of(program: ParametricProgram, point: Floats) -> float:
    """The size above which a bound is too far from what the program must reach to say anything of its units."""
    return 30 * quantities(program, point)[1]


def typical_bound(program: ParametricProgram, point: Floats) -> float:
    return typical(quantities(program, point)[0], reach_of(program, point))


@frozen(eq=False)
class Restriction:
    """A program that costs at least as much as the recourse, in units of `money`. If it is `narrower`, it may be
    infeasible where the recourse is not."""

    program: ParametricProgram
    money: float
    narrower: bool


def restriction(program: ParametricProgram, point: Floats, x: Floats | None) -> Restriction:
    """Far bounds are drawn in, and dear columns that the optimum `x` at `point` does not use are fixed."""
    scaling = scaling_of(program, point)
    program = scaling.parametric(program)
    if x is None:
        return Restriction(program, scaling.money, False)
    base, x, size = program.base, x / scaling.column_units, typical_bound(program, point)
    far = FAR * max(size, np.abs(x).max(initial=0.0), np.abs(base.matrix @ x).max(initial=0.0))

    def drawn_in(bound: Floats, side: int, shift: Floats) -> Floats:
        return np.where(np.isfinite(bound) & (side * bound > far) & (shift == 0), side * far, bound)

    rows, low, high = (np.diff(shift.indptr) for shift in (program.row_shift, program.lower_shift, program.upper_shift))
    unused = (x - base.lower < 1e-9 * size) & (low == 0)
    paid = np.abs(base.cost * x)[~unused].sum() / size
    dear = unused & (base.cost > _DEAR * paid) & (paid > 0)
    narrow = evolve(
        base,
        cost=np.where(dear, 0.0, base.cost),
        row_lower=drawn_in(base.row_lower, -1, rows),
        row_upper=drawn_in(base.row_upper, 1, rows),
        lower=drawn_in(base.lower, -1, low),
        upper=drawn_in(base.upper, 1, high),
        offset=base.offset + float(base.cost[dear] @ base.lower[dear]),
    )
    changed = any(
        (getattr(narrow, end) != getattr(base, end)).any() for end in ("row_lower", "row_upper", "lower", "upper")
    )
    fixed = np.flatnonzero(dear)
    narrow = narrow.with_rows(diagonal(np.ones(base.columns))[fixed], np.full(len(fixed), -np.inf), base.lower[fixed])
    row_shift = stacked(program.row_shift, zeros(len(fixed), program.parameters))
    return Restriction(evolve(program, base=narrow, row_shift=row_shift), scaling.money, changed or bool(len(fixed)))
