"""A study given as Python data, in which a PuLP model and tables may stand where a file names other files."""

from __future__ import annotations

import csv
import io
import os
from collections.abc import Iterator, Mapping
from typing import Any, Self

import numpy as np

from ...core.errors import InputError
from ...tables import limits
from .document import Document, Key, dotted


class InMemory(str):
    """Stands for a file in the settings: its text is a name for messages, and `content` is what was given."""

    content: Any

    def holding(self, content: Any) -> Self:
        self.content = content
        return self


def take_objects(document: Document) -> None:
    """Replace the variables in the document's data by their names, and its model and tables by `InMemory`."""
    from ...problems.selection import names_in
    from ...problems.sources import read_model

    for key, section, name in _places(document.data):
        value = section[name]
        if value is None or isinstance(value, str | os.PathLike | int | float | np.number):
            continue
        with document.at(*key, name):
            # After a fault, no second one is reported for the same value.
            section[name] = None
            if name in ("first_stage", "members"):
                section[name] = list(names_in(value))
            else:
                content = read_model(value) if name == "model" else _csv(_rows(value, section.get("members")))
                section[name] = InMemory(f"<{dotted((*key, name))}>").holding(content)
    document.faults.raise_if_any()


def _places(data: dict[str, Any]) -> Iterator[tuple[Key, dict[str, Any], str]]:
    uncertainty = data.get("uncertainty")
    groups = uncertainty.get("groups") if isinstance(uncertainty, dict) else None
    sections: list[tuple[Key, Any, tuple[str, ...]]] = [
        (("problem",), data.get("problem"), ("model", "first_stage")),
        (("uncertainty",), uncertainty, ("scenarios", "constraints")),
    ]
    for index, group in enumerate(groups if isinstance(groups, list) else ()):
        sections.append((("uncertainty", "groups", index), group, ("members", "history", "correlation")))
    for key, section, names in sections:
        yield from ((key, section, name) for name in names if isinstance(section, dict) and name in section)


def _rows(table: Any, members: Any) -> list[list[Any]]:
    """The header and the rows of a data frame, of columns by name, of PuLP constraints, or of a matrix."""
    try:
        if hasattr(table, "itertuples"):
            labelled = set(table.index) == set(table.columns)
            return [[""] * labelled + list(table.columns), *map(list, table.itertuples(index=labelled))]
        if isinstance(table, Mapping):
            return [[getattr(key, "name", key) for key in table], *map(list, zip(*table.values(), strict=True))]
        if len(table) and all(hasattr(row, "getUb") for row in table):
            return _inequalities(table)
        matrix: Any = np.asarray(table, dtype=float)
    except (TypeError, ValueError):
        matrix = None
    members = [members] if isinstance(members, str) else members
    if matrix is None or matrix.ndim != 2 or not isinstance(members, list):
        raise InputError("must be a file, a data frame, columns of one length by name, or a list of PuLP constraints")
    if matrix.shape[1] != len(members):
        raise InputError(f"has {matrix.shape[1]} columns, so members must list as many, in their order and by no glob")
    return [members, *matrix.tolist()]


def _inequalities(constraints: Any) -> list[list[Any]]:
    rows = []
    for constraint in constraints:
        terms = {variable.name: value for variable, value in constraint.items()}
        for sign, limit in ((1, constraint.getUb()), (-1, constraint.getLb())):
            if limit is not None:
                rows.append(({name: sign * value for name, value in terms.items()}, sign * limit))
    names = list(dict.fromkeys(name for terms, _ in rows for name in terms))
    return [[*names, "limit"], *([*(terms.get(name, 0) for name in names), limit] for terms, limit in rows)]


def _csv(rows: list[list[Any]]) -> bytes:
    """So a table in memory meets the same checks as one in a file. Every digit is kept."""
    if len(rows) * len(rows[0]) > limits.CELLS:
        raise InputError(f"a table may have at most {limits.CELLS:,} cells")
    text = io.StringIO()
    text.write("sep=,\n")
    # With an exponent, no number can be taken for one with a separator of thousands.
    cells = ([f"{cell:.17e}" if isinstance(cell, float | np.floating) else cell for cell in row] for row in rows)
    csv.writer(text, lineterminator="\n").writerows(cells)
    return text.getvalue().encode()
