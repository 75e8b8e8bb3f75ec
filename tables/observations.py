"""Tables with a column for each uncertain parameter and a row for each observation or scenario."""

from __future__ import annotations

import re

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, Indices, indices
from ..core.errors import Faults, suggestion
from . import limits
from .layout import find_table, survey
from .members import Members
from .summaries import check_summaries
from .table import Table, raise_some
from .text import FilePath, listed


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


@frozen(eq=False)
class MemberColumns:
    """For each member, its column's position in `table` and the unit in its heading. `values` are as written."""

    table: Table
    order: list[int]
    units: list[str]
    values: Floats
    others: list[int]

    def check(self, typical: Floats | None, chosen: bool) -> None:
        """Rows that are `chosen`, as scenarios are, may be a mean or a maximum of the others."""
        labels = next((texts for at in self.others if any(texts := self.table.texts(at))), [""] * len(self.table))
        check_summaries(self.table, self.values, labels, typical=typical, observed=not chosen)
        survey(self.table, self.order)

    def observations(self, values: Floats) -> Observations:
        ignored = tuple(filter(None, (self.table.header[at] for at in self.others)))
        return Observations(values, indices(self.table.row_numbers), ignored, self.table.file)


def find_columns(path: FilePath, known: Members) -> MemberColumns:
    members = known.names
    wanted = f"a column for each of {listed(known.names)}"
    table = find_table(path, known.count_columns, wanted, lambda row, _: known.count_columns(row) == len(members))
    faults = Faults()
    found = known.columns(table.header)
    headings = {at: (label, f"column {at + 1}") for at, (label, _) in found.items()}
    columns = {member: at for at, member in known.distinct(headings, faults, table.file).items()}
    others = [at for at in range(len(table.header)) if at not in headings]
    ignored = tuple(table.header[at] for at in others if table.header[at])
    for member, name in enumerate(members):
        if member not in columns:
            hint = suggestion(name, ignored) if len(faults.found) < limits.FAULTS else ""
            faults.add(f"there is no column for {name}{hint}", table.file, "header")
    order = [columns[member] for member in sorted(columns)]
    # A row with no value and no timestamp is a note, not a gap.
    table = table.take(
        [
            at
            for at, row in enumerate(table.rows)
            if any(row[column] != "" for column in order) or any(re.search(r"\d", str(cell)) for cell in row)
        ]
    )
    values = table.numbers(order, faults, gaps=order, unavailable=order, shares=order)
    for row, column in np.argwhere(np.abs(values) > limits.LARGEST).tolist():
        faults.add("the value is infinite, or too large to compute with", table.file, table.place(row, order[column]))
    if not len(table):
        faults.add("the table has a header but no rows", table.file)
    raise_some(faults)
    return MemberColumns(table, order, [found[at][1] for at in order], values, others)
