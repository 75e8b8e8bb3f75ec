"""Tables with a column for each uncertain parameter: observations, scenarios and a polyhedron's constraints."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Faults, InputError, suggestion, warn
from ..grid.readers import read_observations, read_table
from ..grid.readers.text import FilePath

#: Every name of every parameter, to the one that results use.
Aliases = Mapping[str, str]
_PARAMETER = r"(?i)(load|gen)[\W_\d]"


def complete_rows(values: Floats, file: object) -> Floats:
    whole = ~np.isnan(values).any(axis=1)
    if not whole.any():
        raise InputError("every row has a gap, so none is a whole scenario", file)
    if not whole.all():
        warn(f"{(~whole).sum()} of {len(values)} rows have gaps, and are left out as scenarios", file)
    return values[whole]


def read_scenarios(path: FilePath, names: Sequence[str], aliases: Aliases, *, alone: bool = False) -> Floats:
    """Each row must be whole: a plan would otherwise ignore a scenario that it was asked to withstand.

    With `alone`, no other group reads this table, so a column of another parameter would be lost.
    """
    table, faults = read_observations(path, names, aliases), Faults()
    for row, column in np.argwhere(~(table.values >= 0))[:20]:
        value = table.values[row, column]
        cause = "is missing" if np.isnan(value) else f"is {value:g} MW, and must be 0 or more"
        faults.add(f"{names[column]} {cause}", table.file, f"row {table.rows[row]}")
    faults.raise_if_any()
    if alone and (lost := [name for name in _named(table.ignored, aliases) if name]):
        warn(f"ignored the columns of {', '.join(lost)}, which are in no group that uses this table", table.file)
    return table.values


def parameter_columns(path: FilePath, aliases: Aliases) -> tuple[str, ...]:
    """The parameters that head a table's columns."""
    header, faults = read_table(path).header, Faults()
    found = _named(header, aliases)
    others = [heading for heading, name in zip(header, found, strict=True) if heading and not name]
    for heading in others:
        if re.match(_PARAMETER, heading):
            faults.add(f"{heading!r} is no parameter of this network{suggestion(heading, aliases)}", path, "header")
    faults.raise_if_any()
    if not any(found):
        raise InputError("no column is headed by a parameter, such as load:BUS or gen:NAME", path, "header")
    if lost := [heading for heading in others if heading != header[0] and heading.lower() != "name"]:
        warn(f"ignored the columns {', '.join(map(repr, lost))}, which name no parameter", path)
    return tuple(dict.fromkeys(filter(None, found)))


def read_constraints(path: FilePath, names: Sequence[str], aliases: Aliases) -> tuple[Floats, Floats]:
    """The rows of `matrix @ scenario <= limit`. A coefficient that is left out is 0."""
    table, faults = read_table(path, ("limit",), ("name",), quiet=True), Faults()
    position = {name: index for index, name in enumerate(names)}
    columns: dict[int, int] = {}
    for column, (heading, name) in enumerate(zip(table.header, _named(table.header, aliases), strict=True)):
        if heading in ("limit", "name") or not (heading or any(table.texts(column))):
            continue
        if not name and not re.match(_PARAMETER, heading) and all(map(_is_remark, table.texts(column))):
            warn(f"ignored the column {heading!r}", path)
        elif name not in position:
            faults.add(f"{heading!r} is in no group of this set{suggestion(heading, names)}", path, "header")
        elif columns.setdefault(position[name], column) != column:
            faults.add(f"{name} has two columns", path, "header")
    values = table.numbers([*columns.values(), "limit"], faults, gaps=list(columns.values()))
    placed = {fault.place for fault in faults.found}
    for column, numbers in zip([*columns.values(), table.header.index("limit")], values.T, strict=True):
        for row, text in enumerate(table.texts(column)):
            if text and not np.isfinite(numbers[row]) and table.place(row, column) not in placed:
                faults.add(
                    f"{text!r} is not a finite number; leave the cell empty for 0", path, table.place(row, column)
                )
    if not len(table):
        faults.add("the table has a header but no rows", path)
    faults.raise_if_any()
    matrix = np.zeros((len(table), len(names)))
    matrix[:, list(columns)] = np.nan_to_num(values[:, :-1])
    return matrix, values[:, -1]


def _is_remark(text: str) -> bool:
    return not re.fullmatch(r"[-+]?[\d.,]+([eE][-+]?\d+)?", text)


def _named(headings: Sequence[str], aliases: Aliases) -> list[str]:
    """The parameter of each heading, or "": as written, or else in any case and spacing, and without "gen:"."""
    loose: dict[str, set[str]] = {}
    for alias, name in aliases.items():
        for spelling in (alias, alias.removeprefix("gen:")):
            if not spelling.isdigit():
                loose.setdefault(_words(spelling), set()).add(name)
    meant = [{aliases[heading]} if heading in aliases else loose.get(_words(heading), ()) for heading in headings]
    return [next(iter(names)) if len(names) == 1 else "" for names in meant]


def _words(label: str) -> str:
    return " ".join(re.findall(r"\d+|[^\W\d_]+", re.sub(r"[(\[]mw[)\]]$", "", label.casefold())))
