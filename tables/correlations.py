"""Tables of correlations: a labelled matrix, or one pair a row."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

import numpy as np

from ..core.arrays import Floats
from ..core.errors import Faults, InputError, warn
from .cells import is_not_available, is_number
from .columns import Column, Columns
from .decimals import GAPS
from .layout import find_table, survey
from .measures import unit_name
from .members import Members
from .table import Table, raise_some
from .text import FilePath, listed, shown

_PAIRS = Columns(("a", "b", Column("correlation", ("rho", "corr"), measured=True)))
_SAME = 1e-6  # two entries this close are one number, printed twice


class _Correlation:
    """A matrix filled entry by entry, which remembers where each came from."""

    def __init__(self, table: Table, names: list[str], faults: Faults) -> None:
        self.matrix = np.eye(len(names))
        self._rows = np.full(self.matrix.shape, -1, dtype=np.int32)
        self._table, self._names, self._faults = table, names, faults

    def has(self, a: int, b: int) -> bool:
        return self._rows[a, b] >= 0

    def put(self, a: int, b: int, value: float, row: int, conflict: str) -> None:
        cause = ""
        if abs(value) > 1 + _SAME:
            cause = "outside [-1, 1]" + f"; if it is in percent, write {value:g}%" * (2 < abs(value) <= 100)
        elif a == b and abs(value - 1) > _SAME:
            cause = "but must be 1"
        elif self.has(a, b) and abs(value - self.matrix[a, b]) > _SAME:
            cause = f"but {self.matrix[a, b]:.15g} in {self._table.place(int(self._rows[a, b]))}: {conflict}"
        elif a != b:
            self.matrix[a, b] = self.matrix[b, a] = min(max(value, -1.0), 1.0)
            self._rows[a, b] = self._rows[b, a] = row
        if cause:
            pair = f"{self._names[a]} with {'itself' if a == b else self._names[b]}"
            cause = f"the correlation of {pair} is {value:.15g}, {cause}"
            self._faults.add(cause, self._table.file, self._table.place(row))


def _from_pairs(table: Table, members: Members, faults: Faults) -> Floats:
    result = _Correlation(table, members.names, faults)
    shares = table.numbers(["correlation"], faults, shares=["correlation"])[:, 0]
    if unit_name(table.unit("correlation")) == "%":
        shares = np.where(table.percents("correlation"), shares, shares / 100)
    values = shares.tolist()
    survey(table, [table.position(name) for name in _PAIRS.names])
    for row, labels in enumerate(zip(table.texts("a"), table.texts("b"), strict=True)):
        a, b = (members.one(label, faults, table.file, table.place(row)) for label in labels)
        if a is not None and b is not None and not np.isnan(values[row]):
            result.put(a, b, values[row], row, "the pair is given twice")
    return result.matrix


def _is_notes(table: Table, column: int) -> bool:
    return not any(is_number(row[column]) for row in table.rows)


def _from_matrix(table: Table, members: Members, faults: Faults) -> Floats:
    if not len(table):
        raise InputError("the matrix has a header but no rows", table.file)
    used = [at for at, heading in enumerate(table.header) if heading or any(table.texts(at))]
    side = max(used, key=lambda at: members.count(table.texts(at)))
    labels = table.texts(side)
    if not members.count(labels) and members.meant(table.header[side]):
        if len(table) != len(used):
            cause = f"the matrix has {len(used)} columns and {len(table)} rows; start each row with its member's name"
            raise InputError(cause, table.file)
        side, labels = -1, [table.header[at] for at in used]  # unlabelled rows follow the order of the columns
    notes = [at for at in used if at != side and not members.meant(table.header[at]) and _is_notes(table, at)]
    if notes:
        warn(f"ignored the text under {listed([shown(table.header[at]) for at in notes])}", table.file)
    headings = {at: (table.header[at], f"column {at + 1} of the header") for at in used if at not in (side, *notes)}
    columns = members.distinct(headings, faults, table.file)
    rows = members.distinct({row: (label, table.place(row)) for row, label in enumerate(labels)}, faults, table.file)
    values = table.numbers(list(columns), faults, gaps=columns, unavailable=columns, shares=columns).tolist()
    result = _Correlation(table, members.names, faults)
    unknown: list[tuple[int, int, str]] = []
    for row, a in rows.items():
        for b, value, at in zip(columns.values(), values[row], columns, strict=True):
            if value == value:
                result.put(a, b, value, row, "the matrix must be symmetric, or have one triangle empty")
            elif ((text := str(table.rows[row][at]).lower()) in GAPS and "n" in text) or is_not_available(text):
                unknown.append((a, b, table.place(row, at)))
    # R and pandas fill the unused triangle with NA, which is a fault only if the other triangle has no number either.
    for a, b, place in unknown:
        if a != b and not result.has(a, b):
            faults.add("the correlation is NaN; leave the cell empty for 0", table.file, place)
    return result.matrix


def read_correlation(
    path: FilePath, members: Sequence[str], aliases: Mapping[str, str] | None = None, exact: bool = False
) -> Floats:
    """A correlation matrix in the order of `members`, from a labelled matrix or from rows of a, b, correlation.

    Pairs left out are 0. `aliases` maps other accepted names to members. The matrix may be indefinite.
    """
    known = Members(members, aliases, exact)

    def score(row: list[str]) -> int:
        if _PAIRS.fit(row):
            return len(members) + 3
        # Labels beside a number are a row of data, whose header is missing.
        return 0 if any(re.fullmatch(r"[-+]?[\d.,]+ ?%?", cell) for cell in row[1:]) else known.count(row)

    def fits(row: list[str], under: list[str]) -> bool:
        if _PAIRS.fit(row):
            return not under or known.count(under) > 0
        # A history has the same header as a matrix, but other rows.
        return known.count(row) > 1 and known.count(under) == 1

    wanted = f"a, b, correlation, or with the group's members ({listed(known.names, 3)})"
    table = find_table(path, score, wanted, fits)
    faults = Faults()
    if _PAIRS.fit(table.header):
        matrix = _from_pairs(_PAIRS.of(table), known, faults)
    else:
        matrix = _from_matrix(table, known, faults)
    raise_some(faults)
    return matrix
