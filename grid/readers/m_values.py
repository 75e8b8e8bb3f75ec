"""MATLAB's values and what case files do with them. Errors here get their file and line from the caller."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np

from ...core.arrays import Floats, Indices
from ...core.errors import InputError
from . import limits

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
_EACH: dict[str, Callable[[Any], Any]] = {
    **{name: getattr(np, name) for name in ("sqrt", "exp", "log", "log10", "abs", "floor", "ceil", "isinf", "isnan")},
    **{name: getattr(np, name) for name in ("sin", "cos", "tan", "asin", "acos", "atan", "deg2rad", "rad2deg")},
    "round": lambda x: np.sign(x) * np.floor(np.abs(x) + 0.5),
}
_REDUCTIONS = {"sum": np.add, "max": np.fmax, "min": np.fmin}
FUNCTIONS = frozenset({*_EACH, *_REDUCTIONS, "zeros", "ones", "size", "length", "numel", "isempty", "find"})
CONSTANTS = {"Inf": math.inf, "inf": math.inf, "NaN": math.nan, "nan": math.nan, "pi": math.pi, "eps": 2.0**-52}
CONSTANTS |= {"true": True, "false": False}


def scalar(number: float) -> Value:
    return np.array([[number]], dtype=bool if isinstance(number, bool) else float)


def numeric(value: Value) -> Floats:
    if not isinstance(value, np.ndarray):
        raise InputError("a number is needed here, not text, a cell array or a struct")
    return value.astype(float, copy=False)


def _single(value: Value) -> float:
    if numeric(value).size != 1 or not math.isfinite(value.item()):
        raise InputError("one finite number is needed here")
    return float(value.item())


def _shape(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape))


def _positions(index: Value, size: int, grow: bool = False) -> Indices:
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
        self._spent += max(rows * columns, rows, columns)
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
        whole = {"*": a.size != 1 and b.size != 1, "/": b.size != 1, "^": a.size != 1 or b.size != 1}
        if whole.get(operator):
            raise InputError(f"{operator!r} between matrices is not supported; for each cell, use '.{operator}'")
        if any(m != n and 1 not in (m, n) for m, n in zip(a.shape, b.shape, strict=True)):
            raise InputError(f"the sizes {_shape(a.shape)} and {_shape(b.shape)} do not agree for {operator!r}")
        self.pay(*map(max, a.shape, b.shape))
        return _OPERATORS[operator](a, b)

    def span(self, first: Value, step: Value, last: Value) -> Value:
        start, stride, stop = _single(first), _single(step), _single(last)
        steps = max((stop - start) / stride + 1e-10, -1.0) if stride else -1.0
        self.pay(steps + 1)
        return (start + stride * np.arange(math.floor(steps) + 1.0))[None, :]

    def call(self, name: str, arguments: list[Value]) -> Value:
        given = [self.read(argument) for argument in arguments]
        if name in ("zeros", "ones") and len(given) in (1, 2):
            sizes = [max(_single(scalar(size)), 0) for argument in given for size in argument.ravel()[:3]]
            if len(sizes) in (1, 2) and all(size == int(size) for size in sizes):
                self.pay(sizes[0], sizes[-1])
                return np.full((int(sizes[0]), int(sizes[-1])), float(name == "ones"))
        elif len(given) == 2:
            if name == "size" and _single(given[1]) in (1, 2):
                return scalar(given[0].shape[int(_single(given[1])) - 1])
            if name in ("max", "min"):
                self.binary("+", *given)  # checks the sizes
                return _REDUCTIONS[name](*given)
        elif len(given) == 1:
            (x,) = given
            if name in _EACH:
                return _EACH[name](x)
            if name == "find":
                found = np.flatnonzero(x.ravel("F")) + 1.0
                return found[None, :] if len(x) == 1 else found[:, None]
            if name == "size":
                return np.array([x.shape], dtype=float)
            if name in _REDUCTIONS and x.size:
                return _REDUCTIONS[name].reduce(x, axis=int(len(x) == 1), keepdims=True)
            counts = {"length": max(x.shape) if x.size else 0, "numel": x.size, "isempty": not x.size}
            if name in counts:
                return scalar(counts[name])
        raise InputError(f"{name} is not supported with these arguments")

    def _cells(self, table: Value, index: list[Value], grow: bool = False) -> tuple[Any, Any]:
        """The rows and the columns, broadcast against each other, that one or two indices pick."""
        if not isinstance(table, np.ndarray) or len(index) not in (1, 2):
            raise InputError("only tables of numbers can be indexed, by one or two indices")
        for part in index:
            self.pay(*(part.shape if isinstance(part, np.ndarray) else (0, 0)))
        if len(index) == 2:
            rows, columns = (_positions(part, size, grow) for part, size in zip(index, table.shape, strict=True))
            self.pay(len(rows), len(columns))
            return rows[:, None], columns[None, :]
        flat = _positions(index[0], table.size)
        self.pay(len(flat))
        if index[0] is EVERY:
            flat = flat[:, None]
        elif index[0].dtype != bool and (table.size == 1 or 1 not in table.shape or 1 not in index[0].shape):
            flat = flat.reshape(index[0].shape, order="F")
        else:
            flat = flat[None, :] if len(table) == 1 else flat[:, None]
        return flat % max(len(table), 1), flat // max(len(table), 1)

    def pick(self, table: Value, index: list[Value]) -> Value:
        cells = self._cells(table, index)
        return table[cells]

    def put(self, table: Value, index: list[Value], value: Value) -> Value:
        """The table with these cells set: the same array, unless it had to grow."""
        rows, columns = self._cells(table, index, grow=True)
        table, value = numeric(table), numeric(value)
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
                table = np.pad(table, ((0, height - table.shape[0]), (0, width - table.shape[1])))
            table[rows, columns] = value
        return table

    def delete(self, table: Value, index: list[Value]) -> Value:
        if len(index) != 2 or not any(part is EVERY for part in index):
            raise InputError("only whole rows or columns can be deleted")
        axis = 0 if index[1] is EVERY else 1
        return np.delete(self.read(table), _positions(index[axis], table.shape[axis]), axis)

    def beside(self, parts: list[Value]) -> Value:
        blocks = [part for part in parts if self.read(part).size]
        if len({len(block) for block in blocks}) > 1:
            raise InputError("tables with different numbers of rows cannot stand side by side")
        self.pay(len(blocks[0]) if blocks else 0, sum(block.shape[1] for block in blocks))
        return np.hstack(blocks) if blocks else np.empty((0, 0))
