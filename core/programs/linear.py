"""Linear programs as data."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import Factory, evolve, field, frozen

from ..arrays import Flags, Floats, Sparse, beside, csr, flags, floats, stacked, zeros
from ..errors import InputError


def _check_shapes(owner: object, **shapes: tuple[int, ...]) -> None:
    for name, shape in shapes.items():
        if (found := getattr(owner, name).shape) != shape:
            raise InputError(f"{type(owner).__name__}.{name} has shape {found}, where {shape} is needed")


@frozen(eq=False)
class LinearProgram:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`.

    Bounds may be infinite. Columns are non-negative and continuous unless said otherwise.
    """

    cost: Floats = field(converter=floats)
    matrix: Sparse = field(converter=csr)
    row_lower: Floats = field(converter=floats)
    row_upper: Floats = field(converter=floats)
    lower: Floats = field(converter=floats, default=Factory(lambda self: np.zeros(self.columns), takes_self=True))
    upper: Floats = field(
        converter=floats, default=Factory(lambda self: np.full(self.columns, np.inf), takes_self=True)
    )
    integer: Flags = field(converter=flags, default=Factory(lambda self: np.zeros(self.columns, bool), takes_self=True))
    offset: float = 0.0

    def __attrs_post_init__(self) -> None:
        rows, columns = (self.rows,), (self.columns,)
        _check_shapes(self, matrix=rows + columns, row_upper=rows, lower=columns, upper=columns, integer=columns)

    @property
    def rows(self) -> int:
        return len(self.row_lower)

    @property
    def columns(self) -> int:
        return len(self.cost)

    def with_rows(self, matrix: Any, lower: Any, upper: Any) -> LinearProgram:
        return evolve(
            self,
            matrix=stacked(self.matrix, matrix),
            row_lower=np.append(self.row_lower, lower),
            row_upper=np.append(self.row_upper, upper),
        )

    def with_columns(self, cost: Any, lower: Any, upper: Any, matrix: Any = None) -> LinearProgram:
        """Append continuous columns; `matrix` holds their entries in the present rows."""
        return evolve(
            self,
            cost=np.append(self.cost, cost),
            matrix=beside(self.matrix, zeros(self.rows, len(cost)) if matrix is None else matrix),
            lower=np.append(self.lower, lower),
            upper=np.append(self.upper, upper),
            integer=np.append(self.integer, np.zeros(len(cost), dtype=bool)),
        )


def _no_column_shift(self: ParametricProgram) -> Sparse:
    return zeros(self.base.columns, self.parameters)


@frozen(eq=False)
class ParametricProgram:
    """A linear program whose bounds are affine in a scenario d.

    `base` is the program at d = 0. Both bounds of the rows move by `row_shift @ d`; the bounds of the columns move
    by `lower_shift @ d` and `upper_shift @ d`.
    """

    base: LinearProgram
    row_shift: Sparse = field(converter=csr)
    lower_shift: Sparse = field(converter=csr, default=Factory(_no_column_shift, takes_self=True))
    upper_shift: Sparse = field(converter=csr, default=Factory(_no_column_shift, takes_self=True))

    def __attrs_post_init__(self) -> None:
        columns = (self.base.columns, self.parameters)
        _check_shapes(self, row_shift=(self.base.rows, self.parameters), lower_shift=columns, upper_shift=columns)

    @property
    def parameters(self) -> int:
        return self.row_shift.shape[1]

    def at(self, point: Floats) -> LinearProgram:
        base, shift = self.base, self.row_shift @ point
        return evolve(
            base,
            row_lower=base.row_lower + shift,
            row_upper=base.row_upper + shift,
            lower=base.lower + self.lower_shift @ point,
            upper=base.upper + self.upper_shift @ point,
        )
