"""The sizes of numbers that solvers get right. Their tolerances are absolute, near 1e-6, and 1e20 means infinity."""

from __future__ import annotations

import math

import numpy as np
from attrs import evolve

from ..core.arrays import Flags, Floats, Sparse, diagonal
from ..core.programs.linear import LinearProgram

INFINITE = 1e20
TOLERANCE = 1e-6
LARGEST_ENTRY = 1e15
#: A cost below this is too near the tolerance on reduced costs.
FAINT_COST = 1e-4
# Solvers take an entry below this as 0.
_FAINT_ENTRY = 1e-9
#: Tolerances hide a row or column whose entries are all below this. An entry above its inverse magnifies them.
SMALL_ENTRY = 1e-7


def largest_entries(matrix: Sparse) -> Floats:
    """The size of the largest entry in each row of a CSR matrix, or each column of a CSC one; 0 where it has none."""
    sizes, filled = np.zeros(len(matrix.indptr) - 1), np.diff(matrix.indptr) > 0
    sizes[filled] = np.maximum.reduceat(np.abs(matrix.data), matrix.indptr[:-1][filled])
    return sizes


def is_hidden(largest: Floats, reach: Floats) -> Flags:
    """For columns with these largest entries and values: whether all entries are tiny, and yet can count."""
    return (largest > 0) & (largest < SMALL_ENTRY) & (reach > 1e4) & (largest * np.minimum(reach, INFINITE) > TOLERANCE)


def misread(program: LinearProgram) -> str:
    """What a solver may lose of these rows and columns, if anything."""
    matrix, sizes = program.matrix, np.abs(program.matrix.data)
    width, continuous = program.upper - program.lower, ~program.integer
    moving = width[continuous & (width > 0)]
    if 2 * np.count_nonzero(moving < 1e-4) > len(moving):
        return "most continuous columns have a range below 1e-4"
    if not sizes.size or (sizes.min() >= SMALL_ENTRY and sizes.max() <= 1 / SMALL_ENTRY):
        return ""
    if sizes.max() >= LARGEST_ENTRY:
        return f"an entry is as large as {sizes.max():.3g}"
    rows, columns = largest_entries(matrix), largest_entries(matrix.tocsc())
    binds = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    reach = np.maximum(np.abs(program.lower), np.abs(program.upper))
    # A column with no bound gets the benefit of the doubt, or rounding noise in its entries would count.
    lost = (sizes < _FAINT_ENTRY) & (sizes * np.where(reach < INFINITE, reach, 0.0)[matrix.indices] > 1e-7)
    causes = {
        "row {} has only entries below 1e-7": binds & (rows > 0) & (rows < SMALL_ENTRY) & continuous.all(),
        "column {} has only entries below 1e-7": is_hidden(columns, reach),
        "column {} has an entry above 1e7 and a range below 1e-4": (width > 0) & (width < 1e-4) & (columns > 1e7),
        "continuous column {} has an entry above 1e9": continuous & (columns > 1e9),
        "column {} has an entry below 1e-9 that matters": np.bincount(matrix.indices[lost], minlength=len(reach)) > 0,
    }
    return next((cause.format(where.argmax()) for cause, where in causes.items() if where.any()), "")


def cost_factor(program: LinearProgram) -> float:
    """A power of two that lifts small costs clear of the tolerances and lowers large ones, as far as both can be."""
    sizes = np.abs(program.cost[program.cost != 0])
    if not sizes.size:
        return 1.0
    low, high = math.frexp(sizes.min())[1] - 1, math.frexp(sizes.max())[1]
    wanted, room = max(4 - low, 0), (30 if program.integer.any() else 20) - high
    # Large costs are lowered no further than leaves the smallest at 1.
    return 2.0 ** min(max(min(wanted, room), min(-low, 0)), 1000)


def with_lifted_rows(program: LinearProgram) -> LinearProgram:
    """Rows of small entries are multiplied by a power of two. For integer programs, whose answers nothing can check."""
    largest = largest_entries(program.matrix)
    if not (small := (largest > 0) & (largest < 1e-2)).any():
        return program
    factors = np.where(small, np.ldexp(1.0, np.minimum(1 - np.frexp(largest)[1], 200)), 1.0)
    lower, upper = factors * program.row_lower, factors * program.row_upper
    return evolve(program, matrix=diagonal(factors) @ program.matrix, row_lower=lower, row_upper=upper)


def faint_costs_matter(program: LinearProgram, x: Floats) -> bool:
    """Whether costs that a solver may have taken as 0 could change this optimum."""
    sizes = np.abs(program.cost)
    if not ((sizes > 0) & (sizes < FAINT_COST)).any():
        return False
    faint, total = (sizes > 0) & (sizes < TOLERANCE), sizes @ np.abs(x)
    width = program.upper[faint] - program.lower[faint]
    return bool(total < 1e-2 or sizes[faint] @ np.where(np.isinf(width), 1 + np.abs(x[faint]), width) > 1e-7 * total)


def largest_side(program: LinearProgram) -> float:
    sides = np.abs(np.append(program.row_lower, program.row_upper))
    return float(sides[sides < INFINITE].max(initial=0.0))


def is_minute(program: LinearProgram, x: Floats) -> bool:
    """Whether the rows ask for so little that a solver's tolerance may be much of it."""
    return bool(np.abs(x).max(initial=0.0) < 1e-3 and 0 < largest_side(program) < 1e-3)


def is_vast(program: LinearProgram, x: Floats | None) -> bool:
    """Whether continuous values or terms are so large that rounding exceeds a solver's tolerance.

    With no point, the sides of the rows tell how large the terms must be.
    """
    continuous, sizes = ~program.integer, abs(program.matrix)
    if x is None:
        return bool((np.maximum(program.row_lower, -program.row_upper)[sizes @ continuous > 0] > 1e10).any())
    values = np.abs(x) * continuous
    return bool(values.max(initial=0.0) > 1e9 or (sizes @ values).max(initial=0.0) > 1e10)


def without_far_bounds(program: LinearProgram) -> LinearProgram:
    """Solvers differ on where infinity starts, so a bound that far out is dropped for all of them."""
    freed = {}
    for name, side in (("lower", -1), ("upper", 1), ("row_lower", -1), ("row_upper", 1)):
        ends = getattr(program, name)
        if (far := (side * ends >= INFINITE) & np.isfinite(ends)).any():
            freed[name] = np.where(far, side * math.inf, ends)
    return evolve(program, **freed) if freed else program


def holds_nan(program: LinearProgram) -> bool:
    """Whether a number is NaN, or is infinite and no bound."""
    finite = (
        np.isfinite(program.cost).all() and np.isfinite(program.matrix.data).all() and math.isfinite(program.offset)
    )
    ends = (program.lower, program.upper, program.row_lower, program.row_upper)
    return not finite or any(np.isnan(end).any() for end in ends)


def forces_infinity(program: LinearProgram) -> bool:
    """Whether a bound asks for a value that solvers take as infinite."""
    ends = (program.lower, -program.upper, program.row_lower, -program.row_upper)
    return any(end.max(initial=0.0) >= INFINITE for end in ends)


def suits_cbc(program: LinearProgram) -> bool:
    """False for an integer program on which CBC gives false optima and false infeasibility.

    When a large entry makes a nearly whole point infeasible, CBC drops the node instead of branching.
    """
    return not program.integer.any() or bool(np.abs(program.matrix.data).max(initial=0.0) <= 1e6)


def has_ordinary_costs(cost: Floats) -> bool:
    largest = np.abs(cost).max(initial=0.0)
    return bool(largest == 0 or 1e-3 <= largest < LARGEST_ENTRY)


def is_ordinary(program: LinearProgram) -> bool:
    """Whether a solver can be given this program as it is."""
    plain = has_ordinary_costs(program.cost) and not (misread(program) or forces_infinity(program))
    return plain and without_far_bounds(program) is program
