"""The variables of a MATLAB .mat file of version 5 to 7.

SciPy's loadmat trusts the types and sizes that a file states, and a damaged one can crash the interpreter.
"""

from __future__ import annotations

import math
import struct
import zlib
from collections.abc import Iterator

import numpy as np

from ....core.errors import InputError
from ....tables import limits
from ....tables.text import too_large
from .values import Value

_NUMBERS = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED, _UTF8 = 14, 15, 16
_CELL, _STRUCT, _CHAR, _NUMERIC = 1, 2, 4, range(6, 16)
_COMPLEX = 0x800


class _Reader:
    def __init__(self, order: str, file: str) -> None:
        self.order, self.file = order, file
        self.room = limits.FILE_BYTES

    def elements(self, data: memoryview) -> Iterator[tuple[int, memoryview]]:
        at = 0
        while at < len(data):
            kind, size = struct.unpack_from(self.order + "II", data, at)
            if kind >> 16:  # up to four bytes share the tag's place
                kind, size, start, step = kind & 0xFFFF, kind >> 16, at + 4, 8
            else:
                start, step = at + 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
            if start + size > min(len(data), at + step):
                raise ValueError("it is cut short")
            yield kind, data[start : start + size]
            at += step

    def unpacked(self, data: memoryview) -> tuple[int, memoryview]:
        stream = zlib.decompressobj()
        content = stream.decompress(data, self.room + 1)
        self.room -= len(content)
        if self.room < 0:
            raise too_large("the unpacked file", self.file)
        if not stream.eof:
            raise ValueError("it is cut short")
        return next(self.elements(memoryview(content)))

    def numbers(self, element: tuple[int, memoryview]) -> Value:
        return np.frombuffer(element[1], self.order + _NUMBERS[element[0]])

    def variable(self, element: tuple[int, memoryview], depth: int = 0) -> tuple[str, Value]:
        """A name and a value, which is None for what no case needs: sparse and complex matrices, and objects."""
        if element[0] != _MATRIX or depth > limits.DEPTH:
            raise ValueError("a variable is malformed or nested too deeply")
        if not len(element[1]):
            return "", np.empty((0, 0))
        parts = self.elements(element[1])
        flags = int(self.numbers(next(parts))[0])
        kind = flags & 0xFF
        if kind > 15:
            return "", None
        shape = [int(size) for size in self.numbers(next(parts))]
        name = bytes(next(parts)[1]).decode("latin-1")
        if len(shape) != 2 or flags & _COMPLEX:
            return name, None
        if min(shape) < 0 or max(shape) > limits.ROWS or math.prod(shape) > limits.CELLS:
            raise ValueError(f"a table is over the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells")
        if not math.prod(shape):
            return name, "" if kind == _CHAR else np.empty((0, 0))
        if kind in _NUMERIC:
            return name, self.numbers(next(parts)).astype(float).reshape(shape, order="F")
        if kind == _CHAR:
            code, data = next(parts)
            wide = "utf-16-le" if self.order == "<" else "utf-16-be"
            text = bytes(data).decode("utf-8" if code in (1, 2, _UTF8) else wide, "replace")
            return name, text if shape[0] == 1 else [[text[row :: shape[0]].rstrip()] for row in range(shape[0])]
        if kind == _CELL:
            cells = [self.variable(next(parts), depth + 1)[1] for _ in range(math.prod(shape))]
            return name, [cells[row :: shape[0]] for row in range(shape[0])]
        if kind == _STRUCT and shape == [1, 1]:
            width, packed = int(self.numbers(next(parts))[0]), bytes(next(parts)[1])
            fields = [packed[at : at + width].partition(b"\0")[0] for at in range(0, len(packed), width)]
            return name, {field.decode("latin-1"): self.variable(next(parts), depth + 1)[1] for field in fields}
        return name, None


def mat_variables(data: bytes, file: str) -> dict[str, Value]:
    order = {b"\0\1IM": "<", b"\1\0MI": ">"}.get(data[124:128])
    if order is None:
        raise InputError("only .mat files of version 5 to 7 are read; save it with save(FILE, 'mpc', '-v7')", file)
    reader = _Reader(order, file)
    try:
        with np.errstate(all="ignore"):
            elements = reader.elements(memoryview(data)[128:])
            return dict(reader.variable(reader.unpacked(e[1]) if e[0] == _COMPRESSED else e) for e in elements)
    except InputError:
        raise
    except (ValueError, OverflowError, zlib.error) as error:
        raise InputError(f"the .mat file cannot be read: {error}", file) from None
    except (struct.error, StopIteration, RuntimeError, LookupError):
        raise InputError("the .mat file is damaged or cut short", file) from None
