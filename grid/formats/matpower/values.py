"""MATLAB's values and what case files do with them. Errors here get their file and line from the caller."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ....core.arrays import Floats, Indices
from ....core.errors import InputError
from ....tables import limits

# A 2-D array of floats or flags, a string, a cell array as a list of rows, or a struct as a dict.
Value: TypeAlias = Any
EVERY = slice(None)

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": np.add, "-": np.subtract, ".*": np.multiply, "./": np.divide, ".^": np.power},
    **{"*": np.multiply, "/": np.divide, "^": np.power},
    **{"==": np.equal, "~=": np.not_equal, "!=": np.not_equal},
    **{"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal},
    **{"&": np.logical_and, "&&": np.logical_and, "|": np.logical_or, "||": np.logical_or},
}
CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi, "eps": 2.0**-52}
CONSTANTS |= {"true": True, "false": False, "nargin": 0}


def scalar(number: float) -> Value:
    return np.array([[number]], dtype=bool if isinstance(number, bool) else float)


def numeric(value: Value) -> Floats:
    if not isinstance(value, np.ndarray):
        raise InputError("a number is needed here, not text, a cell array or a struct")
    return value.astype(float, copy=False)


def single(value: Value) -> float:
    if numeric(value).size != 1 or not math.isfinite(value.item()):
        raise InputError("one finite number is needed here")
    return float(value.item())


def cell_grid(cells: list[list[Value]]) -> Any:
    """A cell array as a 2-D array of objects."""
    if len({len(row) for row in cells}) > 1:
        raise InputError("the rows of this cell array differ in length")
    grid = np.empty((len(cells), len(cells[0]) if cells else 0), dtype=object)
    for at, row in enumerate(cells):
        for column, cell in enumerate(row):
            grid[at, column] = cell
    return grid


def _shape(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def positions(index: Value, size: int, grow: bool = False) -> Indices:
    if index is EVERY:
        return np.arange(size)
    flat = numeric(index).ravel("F")
    chosen = np.flatnonzero(flat) + 1.0 if index.dtype == bool else flat
    wrong = (chosen < 1) | (chosen > (limits.ROWS if grow else size)) | (chosen != np.round(chosen))
    if wrong.any():
        raise InputError(f"the index {chosen[wrong][0]:g} is not a whole number from 1 to {size}")
    return chosen.astype(np.intp) - 1


class Calculator:
    """Operations on values. Each pays for its cells before making them, so a short file cannot ask for endless work."""

    def __init__(self) -> None:
        self._spent = 0.0

    @staticmethod
    def check(rows: float, columns: float = 1) -> None:
        if max(rows, columns) > limits.ROWS or rows * columns > limits.CELLS:
            raise InputError(f"the table is over the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells")

    def pay(self, rows: float, columns: float = 1) -> None:
        self.check(rows, columns)
        self.spend(max(rows * columns, rows, columns))

    def spend(self, cells: float) -> None:
        self._spent += cells
        if self._spent > limits.COMPUTED_CELLS:
            raise InputError(f"the statements compute more than the limit of {limits.COMPUTED_CELLS:,} cells")

    def read(self, value: Value) -> Floats:
        values = numeric(value)
        self.pay(*values.shape)
        return values

    def copy(self, value: Value, depth: int = 0) -> Value:
        if depth > limits.DEPTH:
            raise InputError(f"structs are nested deeper than the limit of {limits.DEPTH}")
        if isinstance(value, dict):
            self.pay(len(value), 1000)  # a field costs far more than a number
            return {name: self.copy(field, depth + 1) for name, field in value.items()}
        if isinstance(value, np.ndarray):
            self.pay(*value.shape)
            return value.copy()
        return value  # strings and cell arrays are never changed in place

    def transposed(self, value: Value) -> Value:
        if isinstance(value, list) and len({len(row) for row in value}) == 1:
            self.pay(len(value), 10 * len(value[0]) if len(value) > 1 else len(value[0]))
            return [list(column) for column in zip(*value, strict=True)]
        self.read(value)
        return np.transpose(value)

    def binary(self, operator: str, left: Value, right: Value) -> Value:
        a, b = numeric(left), numeric(right)
        if operator == "*" and a.size != 1 and b.size != 1:
            return self._product(a, b)
        whole = {"/": b.size != 1, "^": a.size != 1 or b.size != 1}
        if whole.get(operator):
            raise InputError(f"{operator!r} between matrices is not supported; for each cell, use '.{operator}'")
        if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
            raise InputError(f"the sizes {_shape(a.shape)} and {_shape(b.shape)} do not agree for {operator!r}")
        self.pay(*map(max, a.shape, b.shape))
        return _OPERATORS[operator](a, b)

    def _product(self, a: Floats, b: Floats) -> Floats:
        if a.shape[1] != len(b):
            sizes = f"the sizes {_shape(a.shape)} and {_shape(b.shape)}"
            raise InputError(f"{sizes} do not agree for '*' between matrices; for each cell, use '.*'")
        self.pay(len(a), b.shape[1])
        self.spend(a.size * b.shape[1])
        return a @ b

    def span(self, first: Value, step: Value, last: Value) -> Value:
        start, stride, stop = single(first), single(step), single(last)
        steps = max((stop - start) / stride + 1e-10, -1.0) if stride else -1.0
        self.pay(steps + 1)
        return (start + stride * np.arange(math.floor(steps) + 1.0))[None, :]

    def _cells(self, table: Value, index: list[Value], grow: bool = False) -> tuple[Any, Any]:
        """The rows and the columns, broadcast against each other, that one or two indices pick."""
        if not isinstance(table, np.ndarray) or len(index) not in (1, 2):
            raise InputError("only tables of numbers can be indexed, by one or two indices")
        for part in index:
            self.pay(*(part.shape if isinstance(part, np.ndarray) else (0, 0)))
        if len(index) == 2:
            rows, columns = (positions(part, size, grow) for part, size in zip(index, table.shape, strict=True))
            self.pay(len(rows), len(columns))
            return rows[:, None], columns[None, :]
        flat = positions(index[0], table.size, grow and min(table.shape) <= 1)
        self.pay(len(flat))
        if index[0] is EVERY:
            flat = flat[:, None]
        elif index[0].dtype != bool and (table.size == 1 or 1 not in table.shape or 1 not in index[0].shape):
            flat = flat.reshape(index[0].shape, order="F")
        else:
            flat = flat[None, :] if len(table) == 1 else flat[:, None]
        if table.shape[1] == 1 and len(table) > 1:  # a column grows downwards
            return flat, np.zeros_like(flat)
        return flat % max(len(table), 1), flat // max(len(table), 1)

    def _grid(self, cells: list[list[Value]]) -> Any:
        self.pay(len(cells), 10 * max(map(len, cells), default=0))  # a cell costs far more than a number
        return cell_grid(cells)

    def content(self, cells: Value, index: list[Value]) -> Value:
        """What `cells{index}` holds."""
        found = self.pick(cells, index) if isinstance(cells, list) else []
        if len(found) != 1 or len(found[0]) != 1:
            raise InputError("braces must pick one cell of a cell array")
        return scalar(found[0][0]) if isinstance(found[0][0], float) else found[0][0]

    def pick(self, table: Value, index: list[Value]) -> Value:
        if isinstance(table, list):
            return self.pick(self._grid(table), index).tolist()
        cells = self._cells(table, index)
        return table[cells]

    def put(self, table: Value, index: list[Value], value: Value) -> Value:
        """The table with these cells set: the same array, unless it had to grow."""
        if isinstance(value, list) and (isinstance(table, list) or not numeric(table).size):
            return self._put(self._grid(table if len(table) else []), index, self._grid(value), "").tolist()
        if all(isinstance(part, np.ndarray) and part.dtype == bool for part in (table, value)):
            return self._put(table, index, value, False)
        return self._put(numeric(table), index, numeric(value), 0)

    def _put(self, table: Value, index: list[Value], value: Value, blank: Any) -> Value:
        if table.shape == (0, 0) and len(index) == 2:  # a colon takes its size from the value
            sizes = value.shape if all(part is EVERY for part in index) else (value.size, value.size)
            if 1 not in value.shape:
                sizes = value.shape
            elif any(isinstance(part, np.ndarray) and part.size > 1 for part in index):
                sizes = (1, 1)
            index = [
                np.arange(1.0, n + 1)[None] if part is EVERY else part for part, n in zip(index, sizes, strict=True)
            ]
        rows, columns = self._cells(table, index, grow=True)
        shape = np.broadcast_shapes(rows.shape, columns.shape)
        if value.size != 1:
            same_sides = [n for n in shape if n != 1] == [n for n in value.shape if n != 1]
            if value.size != math.prod(shape) or not (same_sides or len(index) == 1 or not value.size):
                raise InputError(f"{_shape(value.shape)} values do not fit {_shape(shape)} cells")
            value = value.reshape(shape, order="F")
        if math.prod(shape):
            height, width = max(rows.max() + 1, table.shape[0]), max(columns.max() + 1, table.shape[1])
            if (height, width) != table.shape:
                self.pay(height, width)
                table = np.pad(
                    table, ((0, height - table.shape[0]), (0, width - table.shape[1])), constant_values=blank
                )
            table[rows, columns] = value
        return table

    def delete(self, table: Value, index: list[Value]) -> Value:
        if isinstance(table, list):
            return self.delete(self._grid(table), index).tolist()
        self.pay(*table.shape)
        if len(index) == 1 and 1 in table.shape:
            index = [EVERY, index[0]] if len(table) == 1 else [index[0], EVERY]
        if len(index) != 2 or not any(part is EVERY for part in index):
            raise InputError("only whole rows or columns can be deleted")
        axis = 0 if index[1] is EVERY else 1
        return np.delete(table, positions(index[axis], table.shape[axis]), axis)

    def joined(self, parts: list[Value], axis: int) -> Value:
        """Tables or cell arrays, one below (0) or beside (1) the other. Texts beside each other make one text."""
        if axis and parts and all(isinstance(part, str) for part in parts):
            self.pay(sum(map(len, parts)))
            return "".join(parts)
        if any(isinstance(part, list) for part in parts):
            filled = [part for part in parts if not isinstance(part, np.ndarray) or part.size]
            grids = [self._grid(part if isinstance(part, list) else [[part]]) for part in filled]
            grids = [grid for grid in grids if grid.size]
            if len({grid.shape[1 - axis] for grid in grids}) > 1:
                raise InputError("cell arrays of these sizes cannot be joined")
            return np.concatenate(grids, axis).tolist() if grids else []
        return self.beside(parts) if axis else self.beside([self.transposed(part) for part in parts]).T

    def beside(self, parts: list[Value]) -> Value:
        blocks = [part for part in parts if self.read(part).size]
        if len({len(block) for block in blocks}) > 1:
            raise InputError("tables with different numbers of rows cannot stand side by side")
        self.pay(len(blocks[0]) if blocks else 0, sum(block.shape[1] for block in blocks))
        return np.hstack(blocks) if blocks else np.empty((0, 0))
