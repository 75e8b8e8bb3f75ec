"""From the unit in which a table's column is written to the one in which the case is."""

from __future__ import annotations

from collections.abc import Collection, Mapping

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Faults, warn
from .measures import money_in_bulk, money_per, unit_name
from .table import Table
from .table_path import TablePath
from .text import shown

Factors = Mapping[str, float | Floats]

POWER: dict[str, float] = {"MW": 1.0, "kW": 1e-3, "GW": 1e3, "W": 1e-6}
#: Of a parameter's value in the case.
SHARES = {"share": 1.0, "%": 0.01}
YEARLY = {"year", "yr", "y", "a", "annum", "circuit", "ckt"}
BY_ENERGY = {"mwh", "kwh"}


class Quantities:
    """The measured columns of a table, whose units a setting may state: `key`, with {} for the column."""

    def __init__(self, table: Table, source: TablePath, key: str, faults: Faults) -> None:
        self._table, self._stated, self._key, self._faults = table, source.units, key, faults

    def key(self, column: str) -> str:
        return self._key.format(column)

    def doubt(self, column: str, cause: str, *units: str) -> None:
        """Warn of an odd magnitude, unless the user has stated the last of the `units`, which changes nothing."""
        if cause and self._stated.get(column) not in (1, units[-1]):
            choices = ", ".join(f'"{unit}"' for unit in units[:-1])
            way = f'set {self.key(column)} to its unit ({choices}, or "{units[-1]}" if it is right)'
            warn(f"{column} {cause}; {way}, or head it {column} ({units[0]})", self._table.file, f"column {column}")

    def converted(self, column: str, values: Floats, factors: Factors) -> Floats:
        """The values in the first unit of `factors`. A cell with its own percent sign is a share already."""
        written, stated = self._table.unit(column), self._stated.get(column)
        own = factors.get(unit_name(written))
        factor = factors[stated] if isinstance(stated, str) else own if stated is None else stated
        if factor is None and written:
            first, *others = factors
            way = f"convert it, or set {self.key(column)} to the factor that does"
            self._refuse(column, f"must be in {first} (or {', '.join(others)}), but is in {shown(written)}; {way}")
        elif own is not None and factor is not None and not np.array_equal(own, factor, equal_nan=True):
            self._refuse(column, f"is in {shown(written)} here, but {self.key(column)} is {stated!r}; remove one")
        if factor is None:
            return values
        return np.where(self._table.percents(column) if "%" in factors else False, values, values * factor)

    def money(self, column: str, values: Floats, per: Collection[str]) -> Floats:
        """No case says what its money is in, so only the user can tell what a cost in thousands is worth."""
        written, stated = self._table.unit(column), self._stated.get(column)
        if stated is not None:
            return values * float(stated)
        way = (
            f"set {self.key(column)} to what 1 in this column is in the money of the case and the budget: "
            "1e3 for thousands, 1e6 for millions, 1 if they are in the same unit"
        )
        found = money_per(written)
        if found is None or not found <= set(per):
            period = "per MWh" if "mwh" in per else "a circuit and year"
            self._refuse(column, f"must be in whole units of one currency, {period}, but is in {shown(written)}; {way}")
        elif bulk := next(filter(None, map(money_in_bulk, self._table.titles)), ""):
            warn(f"a title says {shown(bulk)}, but {column} is read as it stands; {way}", self._table.file)
        return values * (1e3 if found and "kwh" in found else 1)

    def _refuse(self, column: str, cause: str) -> None:
        self._faults.add(f"{column} {cause}", self._table.file, "header")
