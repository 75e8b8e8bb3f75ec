"""The columns that a user means by variables, names or globs."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..backends.model_files import NamedProgram
from ..core.errors import Faults, InputError, suggestion
from ..tables import limits
from ..tables.members import matching


def names_in(given: Any, depth: int = 0) -> Iterator[str]:
    """The names and globs in a text or a PuLP variable, or in lists, arrays and dictionaries of them."""
    if isinstance(given, str):
        yield given
    elif hasattr(given, "lowBound"):
        yield given.name
    elif isinstance(given, Iterable) and not hasattr(given, "constant") and depth < limits.DEPTH:
        for item in given.values() if isinstance(given, Mapping) else given:
            yield from names_in(item, depth + 1)
    else:
        raise InputError(f"columns are given by variables, names or globs, and not by {type(given).__name__} values")


def no_column(pattern: str, model: NamedProgram) -> str:
    if pattern in model.rows:
        return f"{pattern!r} is a row, and no column; an uncertain right-hand side is a fixed column in that row"
    cause = "matches no column" if re.search(r"[*?]", pattern) else "is no column"
    return f"{pattern!r} {cause} of the model's rows or objective{suggestion(pattern, model.columns[:10_000])}"


def selected(given: Any, model: NamedProgram) -> list[int]:
    """The positions of the columns, each once, in the order given."""
    position, faults = {name: at for at, name in enumerate(model.columns)}, Faults()
    found: list[int] = []
    for pattern in names_in(given):
        matches = matching(pattern, position)
        found += [position[name] for name in matches]
        if not matches:
            faults.add(no_column(pattern, model))
        if len(faults.found) == limits.FAULTS:
            break
    faults.raise_if_any()
    return list(dict.fromkeys(found))
