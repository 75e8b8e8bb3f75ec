"""Tables with a column for each uncertain parameter: observations, scenarios and a polyhedron's constraints."""

from __future__ import annotations

import os
from collections.abc import Sequence

import numpy as np
from attrs import evolve

from ...core.arrays import Floats
from ...core.errors import Faults, InputError, suggestion, warn
from ...tables.cells import damage, is_number
from ...tables.columns import Column, Columns, text_cells
from ...tables.layout import find_table, survey
from ...tables.measures import is_unit, unit_name
from ...tables.members import Members
from ...tables.table_path import TablePath
from ...tables.text import FilePath
from .parameters import Parameters
from .settings import Settings

_CONSTRAINTS = Columns([Column("limit", measured=True)], ["name"])


def complete_rows(values: Floats, file: object) -> Floats:
    whole = ~np.isnan(values).any(axis=1)
    if not whole.any():
        raise InputError("every row has a gap, so none is a whole scenario", file)
    if not whole.all():
        warn(f"{(~whole).sum()} of {len(values)} rows have gaps, and are left out as scenarios", file)
    return values[whole]


def read_replay(path: FilePath, settings: Settings, names: Sequence[str], parameters: Parameters) -> Floats:
    """The complete rows of a table. If it is one of the study's own, it is in the unit stated for that."""
    uncertainty, unit = settings.uncertainty, settings.tables.replay_unit
    own = [(uncertainty.scenarios, uncertainty.scenarios_unit)]
    own += [(group.history, group.history_unit) for group in uncertainty.groups]
    stated = {unit for file, unit in own if file and os.path.realpath(file) == os.path.realpath(path)}
    if unit is None and len(stated) > 1:
        raise InputError("the groups read this table in different units; state each in its column's heading", path)
    source = settings.tables.path(path, unit or next(iter(stated), None), "tables.replay_unit")
    return complete_rows(parameters.observations(source, names).values, path)


def _scenario_table(settings: Settings) -> TablePath:
    uncertainty = settings.uncertainty
    return settings.tables.path(uncertainty.scenarios or "", uncertainty.scenarios_unit, "uncertainty.scenarios_unit")


def read_scenarios(settings: Settings, names: Sequence[str], parameters: Parameters, *, alone: bool = False) -> Floats:
    """Each row must be whole: a plan would otherwise ignore a scenario that it was asked to withstand.

    With `alone`, no other group reads this table, so a column of another parameter would be lost.
    """
    table, faults = parameters.observations(_scenario_table(settings), names, chosen=True), Faults()
    for row, column in np.argwhere(~(table.values >= parameters.least))[:20]:
        value = table.values[row, column]
        cause = (
            "is missing"
            if np.isnan(value)
            else f"is {value:g} {parameters.unit}, and must be {parameters.least:g} or more"
        )
        faults.add(f"{names[column]} {cause}", table.file, f"row {table.rows[row]}")
    faults.raise_if_any()
    if alone and (
        lost := [name for name, _ in _named(table.ignored, parameters.members()) if name and name not in names]
    ):
        warn(f"ignored the columns of {', '.join(lost)}, which are in no group that uses this table", table.file)
    return table.values


def parameter_columns(settings: Settings, parameters: Parameters) -> tuple[str, ...]:
    """The parameters that head the columns of `uncertainty.scenarios`."""
    path, known, faults = _scenario_table(settings), parameters.members(), Faults()

    def score(row: list[str]) -> int:
        # With no parameter anywhere, the wordiest row is the one to complain about.
        return 10**6 * known.count_columns(row) + text_cells(row)

    def fits(row: list[str], under: list[str]) -> bool:
        columns = known.columns(row)
        return any(is_number(under[at]) for at in columns if at < len(under)) and not known.count(under)

    header = find_table(path, score, "column names", fits).header
    found = [name for name, _ in _named(header, known)]
    others = [heading for heading, name in zip(header, found, strict=True) if heading and not name]
    for heading in others:
        if parameters.resembles(heading):
            near = suggestion(heading, parameters.aliases)
            faults.add(f"{heading!r} is no parameter of this {parameters.owner}{near}", path, "header")
    faults.raise_if_any()
    if not any(found):
        raise InputError(f"no column is headed by a parameter, {parameters.examples}", path, "header")
    if lost := [heading for heading in others if heading != header[0] and heading.lower() != "name"]:
        warn(f"ignored the columns {', '.join(map(repr, lost))}, which name no parameter", path)
    return tuple(dict.fromkeys(filter(None, found)))


def read_constraints(settings: Settings, names: Sequence[str], parameters: Parameters) -> tuple[Floats, Floats]:
    """The rows of `matrix @ scenario <= limit`. A coefficient that is left out is 0."""
    path = settings.tables.path(settings.uncertainty.constraints or "")
    path = evolve(path, units={"limit": settings.uncertainty.constraints_unit})
    table, faults = _CONSTRAINTS.of(_CONSTRAINTS.locate(path), quiet=True), Faults()
    # Brackets may as well hold a remark, as in "limit (upper)".
    table = evolve(table, units=tuple(unit if is_unit(unit) else "" for unit in table.units))
    position = {name: index for index, name in enumerate(names)}
    for name in position.keys() & {"limit", "name"}:
        faults.add(f"a parameter cannot be called {name!r}, which is a column of this table", path, "header")
    columns: dict[int, int] = {}
    named = _named(table.header, parameters.members())
    for column, (heading, (name, headed)) in enumerate(zip(table.header, named, strict=True)):
        if heading in ("limit", "name") or not (heading or any(table.texts(column))):
            continue
        if not name and not parameters.resembles(heading) and not any(is_number(row[column]) for row in table.rows):
            warn(f"ignored the column {heading!r}", path)
        elif name not in position:
            cause = damage(heading) or f"{heading!r} is in no group of this set{suggestion(heading, names)}"
            faults.add(cause, path, "header")
        elif columns.setdefault(position[name], column) != column:
            faults.add(f"{name} has two columns", path, "header")
        elif parameters.unit and (unit := table.unit(column, headed)) and unit_name(unit) != parameters.unit:
            cause = f"{name} is in {unit!r}, but its coefficients multiply {parameters.unit}; only limit has a unit"
            faults.add(cause, path, "header")
    used = [*columns.values(), table.position("limit")]
    values = table.numbers(used, faults, gaps=used[:-1])
    placed = {fault.place for fault in faults.found}
    for column, numbers in zip(used, values.T, strict=True):
        for row, text in enumerate(table.texts(column)):
            if text and not np.isfinite(numbers[row]) and table.place(row, column) not in placed:
                faults.add(
                    f"{text!r} is not a finite number; leave the cell empty for 0", path, table.place(row, column)
                )
    if not len(table):
        faults.add("the table has a header but no rows", path)
    matrix = np.zeros((len(table), len(names)))
    matrix[:, list(columns)] = np.nan_to_num(values[:, :-1])
    limit = parameters.limits(table, path, matrix, values[:, -1], names, faults)
    survey(table, used)
    return matrix, limit


def _named(headings: Sequence[str], known: Members) -> list[tuple[str, str]]:
    """The parameter of each heading, or "", and its unit."""
    named = [("", "")] * len(headings)
    for at, (label, unit) in known.columns(headings).items():
        if len(meant := known.meant(label)) == 1:
            named[at] = known.names[min(meant)], unit
    return named
