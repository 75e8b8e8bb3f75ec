"""Tables about uncertain parameters: correlations, and observations (history and scenarios)."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve, frozen

from ...core.arrays import Floats, Indices, indices
from ...core.errors import Faults, InputError, suggestion, warn
from . import limits
from .decimals import GAPS, both_readings
from .table import Table, column_matcher, find_table, raise_some, split_unit, with_columns
from .text import FilePath, listed, shown

_PAIR_COLUMNS = ("a", "b", "correlation")
_SAME = 1e-6  # two entries this close are one number, printed twice
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|avg|std|min|max|median):?", re.IGNORECASE)


class _Members:
    """Finds the members that a label may mean: as written, else without "gen:", else in any case and spacing."""

    def __init__(self, members: Sequence[str], aliases: Mapping[str, str] | None) -> None:
        self.names = list(members)
        own = {name: at for at, name in enumerate(members)}
        self._exact = {alias: own[name] for alias, name in (aliases or {}).items() if name in own} | own
        self._bare: dict[str, set[int]] = defaultdict(set)
        self._loose: dict[str, set[int]] = defaultdict(set)
        for name, at in self._exact.items():
            self._loose[self._words(name)].add(at)
            bare = name.partition(":")[2]
            if re.search(r"[^\W\d]", bare):  # a bare number could be a bus, a row or a value
                self._bare[bare].add(at)
                self._loose[self._words(bare)].add(at)

    @staticmethod
    def _words(label: str) -> str:
        return " ".join(re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", label).casefold()))

    def meant(self, label: str) -> set[int]:
        if label in self._exact:
            return {self._exact[label]}
        stem, unit = split_unit(label)
        words = self._words(stem if unit.upper() == "MW" else label)
        return self._bare.get(label) or (self._loose.get(words) if words else None) or set()

    def count(self, labels: list[str]) -> int:
        return len({at for label in labels for at in self.meant(label)})

    def one(self, label: str, faults: Faults, file: str, place: str) -> int | None:
        meant = sorted(self.meant(label))
        if len(meant) == 1:
            return meant[0]
        if meant:
            faults.add(f"{shown(label)} could be {' or '.join(self.names[at] for at in meant)}", file, place)
        elif not label:
            faults.add("the member's name is missing", file, place)
        else:
            hint = suggestion(label, self._exact) if len(faults.found) < limits.FAULTS else ""
            faults.add(f"{shown(label)} is not a member of this group{hint}", file, place)
        return None

    def distinct(self, labels: Mapping[int, tuple[str, str]], faults: Faults, file: str) -> dict[int, int]:
        """The member of each (label, place), under the same key; no member may stand twice."""
        keys: dict[int, int] = {}
        for key, (label, place) in labels.items():
            member = self.one(label, faults, file, place)
            if member is not None and keys.setdefault(member, key) != key:
                faults.add(f"{self.names[member]} is already given in {labels[keys[member]][1]}", file, place)
        return {key: member for member, key in keys.items()}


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
            cause = "outside [-1, 1]"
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


def _from_pairs(table: Table, members: _Members, faults: Faults) -> Floats:
    result = _Correlation(table, members.names, faults)
    values = table.numbers(["correlation"], faults)[:, 0].tolist()
    for row, labels in enumerate(zip(table.texts("a"), table.texts("b"), strict=True)):
        a, b = (members.one(label, faults, table.file, table.place(row)) for label in labels)
        if a is not None and b is not None and not np.isnan(values[row]):
            result.put(a, b, values[row], row, "the pair is given twice")
    return result.matrix


def _is_notes(table: Table, column: int) -> bool:
    return all(both_readings(text) == (None, None) for text in table.texts(column))


def _from_matrix(table: Table, members: _Members, faults: Faults) -> Floats:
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
    values = table.numbers(list(columns), faults, gaps=list(columns)).tolist()
    result = _Correlation(table, members.names, faults)
    unknown: list[tuple[int, int, str]] = []
    for row, a in rows.items():
        for b, value, at in zip(columns.values(), values[row], columns, strict=True):
            if value == value:
                result.put(a, b, value, row, "the matrix must be symmetric, or have one triangle empty")
            elif (text := str(table.rows[row][at]).lower()) in GAPS and "n" in text:
                unknown.append((a, b, table.place(row, at)))
    # R and pandas fill the unused triangle with NA, which is a fault only if the other triangle has no number either.
    for a, b, place in unknown:
        if a != b and not result.has(a, b):
            faults.add("the correlation is NaN; leave the cell empty for 0", table.file, place)
    return result.matrix


def read_correlation(path: FilePath, members: Sequence[str], aliases: Mapping[str, str] | None = None) -> Floats:
    """A correlation matrix in the order of `members`, from a labelled matrix or from rows of a, b, correlation.

    Pairs left out are 0. `aliases` maps other accepted names to members. The matrix may be indefinite.
    """
    known = _Members(members, aliases)
    match = column_matcher(_PAIR_COLUMNS)

    def is_pairs(row: Sequence[str]) -> bool:
        return {match(cell) for cell in row} >= set(_PAIR_COLUMNS)

    def score(row: list[str]) -> int:
        if is_pairs(row):
            return len(members) + 3
        # Labels beside a number are a row of data, whose header is missing.
        return 0 if any(re.fullmatch(r"[-+]?[\d.,]+", cell) for cell in row[1:]) else known.count(row)

    table = find_table(path, score, f"a, b, correlation, or with the group's members ({listed(known.names, 3)})")
    faults = Faults()
    if is_pairs(table.header):
        matrix = _from_pairs(with_columns(table, _PAIR_COLUMNS), known, faults)
    else:
        matrix = _from_matrix(table, known, faults)
    raise_some(faults)
    return matrix


@frozen(eq=False)
class Observations:
    """`values` has a row for each observation and a column for each member, with NaN for gaps.

    `rows` holds each observation's row number in `file`, and `ignored` the headings of the other columns.
    """

    values: Floats
    rows: Indices
    ignored: tuple[str, ...]
    file: str

    @property
    def gap_rows(self) -> Indices:
        """The numbers in the file of the rows that have a gap."""
        return self.rows[np.isnan(self.values).any(axis=1)]


def read_observations(path: FilePath, members: Sequence[str], aliases: Mapping[str, str] | None = None) -> Observations:
    """Read a history or scenario table, which has a column for each member, headed "gen:NAME" or just "NAME"."""
    known = _Members(members, aliases)
    table = find_table(path, known.count, f"a column for each of {listed(known.names)}")
    faults = Faults()
    headings = {at: (label, f"column {at + 1}") for at, label in enumerate(table.header) if known.meant(label)}
    columns = {member: at for at, member in known.distinct(headings, faults, table.file).items()}
    others = [at for at in range(len(table.header)) if at not in headings]
    ignored = tuple(table.header[at] for at in others if table.header[at])
    for member, name in enumerate(members):
        if member not in columns:
            hint = suggestion(name, ignored) if len(faults.found) < limits.FAULTS else ""
            faults.add(f"there is no column for {name}{hint}", table.file, "header")
    order = [columns[member] for member in sorted(columns)]
    # A row with no value and no timestamp is a note, not a gap.
    kept = [
        at
        for at, row in enumerate(table.rows)
        if any(row[column] != "" for column in order) or any(re.search(r"\d", str(cell)) for cell in row)
    ]
    table = evolve(table, rows=[table.rows[at] for at in kept], row_numbers=[table.row_numbers[at] for at in kept])
    values = table.numbers(order, faults, gaps=order)
    for row, column in np.argwhere(np.isinf(values)).tolist():
        faults.add("the value is infinite", table.file, table.place(row, order[column]))
    if not len(table):
        faults.add("the table has a header but no rows", table.file)
    # Scenarios may well be called "min" or "max"; among timestamps, such a row is a spreadsheet's summary.
    labels = table.texts(others[0]) if others and len(table) else [""]
    for row, label in enumerate(labels):
        if _SUMMARY.fullmatch(label) and (labels[0][:1].isdigit() or re.search("total|sum", label.lower())):
            faults.add(f"the row {label!r} is a summary, not an observation; delete it", table.file, table.place(row))
    raise_some(faults)
    if len(negative := np.argwhere(values < 0)):
        row, column = negative[0].tolist()
        cause = f"{values[row, column]:g} MW is negative ({len(negative)} such values); leave a missing value empty"
        warn(cause, table.file, table.place(row, order[column]))
    return Observations(values, indices(table.row_numbers), ignored, table.file)
