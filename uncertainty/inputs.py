"""Checks on the numbers that distributions and sets are built from."""

from __future__ import annotations

import math
from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np
from attrs import frozen

from ..core.arrays import Floats
from ..core.errors import Fault, InputError, warn


@frozen
class Source:
    """Where numbers came from and what their parameters are called, for messages."""

    names: Sequence[str] | None = None
    file: object = ""
    place: str = ""

    def name(self, index: Any) -> str:
        return str(self.names[index]) if self.names is not None and index < len(self.names) else f"parameter {index}"

    def listed(self, rows: Any) -> str:
        shown = ", ".join(self.name(row) for row in rows[:5])
        return shown if len(rows) <= 5 else f"{shown} and {len(rows) - 5} more"

    def error(self, *causes: str) -> InputError:
        return InputError([Fault(cause, str(self.file), self.place) for cause in causes])

    def warn(self, cause: str) -> None:
        warn(cause, self.file, self.place)

    def refuse(self, *rules: tuple[Any, str]) -> None:
        """Raise for all the rules that some parameter breaks; `{}` in a cause stands for those parameters."""
        causes = [cause.format(self.listed(np.flatnonzero(broken))) for broken, cause in rules if broken.any()]
        if causes:
            raise self.error(*causes)


ANONYMOUS = Source()


def numbers(values: Any, what: str, source: Source = ANONYMOUS) -> Floats:
    """A private copy, so that the caller's later changes do not reach a set."""
    try:
        return np.array(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise source.error(f"{what} must consist of numbers: {error}") from None


def vector(values: Any, what: str, size: int | None = None, source: Source = ANONYMOUS) -> Floats:
    """A read-only vector. If the size is known, one number may stand for all."""
    result = numbers(values, what, source)
    if result.ndim == 0:
        result = np.full(1 if size is None else size, result)
    if result.ndim != 1 or size not in (None, len(result)):
        needed = "a vector" if size is None else f"a vector of {size}"
        raise source.error(f"{what} has shape {result.shape}, where {needed} is needed")
    result.flags.writeable = False
    return result


def bounds(lower: Any, upper: Any, size: int, source: Source = ANONYMOUS) -> tuple[Floats, Floats]:
    lower = vector(-math.inf if lower is None else lower, "the lower bound", size, source)
    upper = vector(math.inf if upper is None else upper, "the upper bound", size, source)
    usable = (lower <= upper) & (lower < math.inf) & (upper > -math.inf)
    source.refuse((~usable, "no number lies between the lower and the upper bound of {}"))
    return lower, upper


def non_negative(value: Any, what: str) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
        raise InputError(f"{what} must be a finite number, 0 or more, not {value!r}")
    return float(value)
