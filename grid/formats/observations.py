"""Observations and scenarios of loads and units: their units, and their magnitudes beside the case's."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from ...core.arrays import Floats, floats
from ...core.errors import Faults, warn
from ...tables.measures import other_power, unit_name
from ...tables.members import Members
from ...tables.observations import Observations, find_columns
from ...tables.quantities import POWER, SHARES
from ...tables.table import Table, raise_some
from ...tables.table_path import TablePath
from ...tables.text import FilePath, shown
from ..network import Parameter
from .magnitudes import odd_observations


def read_observations(
    path: FilePath,
    members: Sequence[str],
    aliases: Mapping[str, str] | None = None,
    *,
    parameters: Mapping[str, Parameter] | None = None,
    chosen: bool = False,
) -> Observations:
    """Read a history or scenario table, which has a column for each member, headed "gen:NAME" or just "NAME".

    With the case's `parameters`, shares of their values can be read, and the magnitudes are checked.
    Rows that are `chosen`, as scenarios are, may be a mean or a maximum of the others.
    """
    known, source = Members(members, aliases), TablePath.of(path)
    columns, faults = find_columns(path, known), Faults()
    table, order, values = columns.table, columns.order, columns.values
    nominal = floats([parameters[name].nominal if parameters else np.nan for name in members])
    written, values = values, values.copy()
    typical = nominal.copy()
    for column, at in enumerate(order):
        factors = _factors(table, at, columns.units[column], written[:, column], nominal[column], source, faults)
        values[:, column] *= factors
        typical[column] /= np.max(factors) or 1
    raise_some(faults)
    columns.check(typical if parameters else None, chosen)
    if len(negative := np.argwhere(values < 0)):
        row, column = negative[0].tolist()
        cause = f"{values[row, column]:g} MW is negative ({len(negative)} such values); leave a missing value empty"
        warn(cause, table.file, table.place(row, order[column]))
    said = next(filter(None, map(other_power, table.titles)), "")
    if said and source.units.get("") is None and np.array_equal(values, written, equal_nan=True):
        warn(f"a title says {shown(said)}, but the values are read as MW; {_how_to_state(source)}", table.file)
    if parameters and source.units.get("") not in ("MW", 1):
        _compare(table, order, values, [parameters[name] for name in members], source)
    return columns.observations(values)


def _compare(table: Table, order: list[int], values: Floats, members: list[Parameter], source: TablePath) -> None:
    nominal, is_load = floats([m.nominal for m in members]), np.array([m.is_load for m in members])
    if cause := odd_observations(values, nominal, is_load, [member.name for member in members]):
        warn(f"{cause}; {_how_to_state(source)}", table.file)
    elif len(spikes := np.argwhere((values > 10 * nominal) & (nominal > 0))):
        row, column = spikes[0].tolist()
        cause = f"{values[row, column]:g} MW is far above the {nominal[column]:g} in the case"
        warn(f"{cause}; delete it if it is a total or a code for a gap", table.file, table.place(row, order[column]))


def _how_to_state(source: TablePath) -> str:
    if not source.key:
        return "state the unit by ending each heading in (share) or (%) of the value in the case, (kW) or (GW)"
    return (
        f'state the unit: set {source.key} to "share" or "%" of the value in the case, "kW", "GW", "MW", '
        "or a factor, such as baseMVA for per unit of that"
    )


def _factors(
    table: Table, at: int, headed: str, values: Floats, nominal: float, source: TablePath, faults: Faults
) -> Floats | float:
    """To MW. A column's own unit comes before the stated one, and a cell's percent sign before both."""
    written, stated = table.unit(at, headed), source.units.get("")
    factors = POWER | {name: share * nominal for name, share in SHARES.items()}
    unit = unit_name(written) if unit_name(written) in factors else stated
    factor = factors[unit] if isinstance(unit, str) else unit or 1.0
    percents, cause = table.percents(at), ""
    if percents.any() and unit in POWER and any(isinstance(row[at], str) and row[at] for row in table.rows):
        cause = f"holds percentages, but is said to be in {unit}"
    elif unit in POWER or (percents.any() and np.nanmedian(values[percents]) > 5):  # a cell format left by mistake
        percents[:] = False
    elif unit is None and unit_name(written) == "pu":
        cause = f"per unit could be of the value in the case or of baseMVA; {_how_to_state(source)}"
    elif unit is None and written:
        cause = f"must be in MW, but is in {shown(written)}; {_how_to_state(source)}"
    elif unit is None and percents.any() and (np.abs(values[~percents]) > 0).any():
        cause = f"only some of the values are in percent; {_how_to_state(source)}"
    result = np.where(percents, nominal, factor) if percents.any() else factor
    if not cause and np.isnan(result).any():
        cause = "holds shares, which only a study can turn into MW; give the values in MW"
    if cause:
        faults.add(cause, table.file, f"column {shown(table.header[at])}")
    return result
