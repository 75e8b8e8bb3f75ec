"""The reader behind every table: it finds the header, and turns cells into names and numbers."""

from __future__ import annotations

import difflib
import re
import unicodedata
from collections.abc import Callable, Collection, Sequence

import numpy as np
from attrs import evolve, frozen

from ...core.arrays import Floats
from ...core.errors import Fault, Faults, InputError, warn
from . import limits
from .decimals import GAPS, both_readings
from .sheets import HEAD, Cell, Sheet, readings
from .text import FilePath, listed, shown

_SYNONYMS = {
    "from_bus": ("from", "f_bus", "bus_from"),
    "to_bus": ("to", "t_bus", "bus_to"),
    "reactance": ("x", "br_x"),
    "capacity": ("rate_a", "rating", "pmax"),
    "correlation": ("rho", "corr"),
}
_MONEY = r"(?:[$€£¥]|usd|eur|gbp)?"
_UNITS = {
    "reactance": ("per unit", r"pu|perunit"),
    "capacity": ("MW", r"mw|mva"),
    "cost": ("whole units of one currency", _MONEY + r"(?:(?:/|per)(?:mwh|year|yr|y|a|circuit))*"),
}
_MONTH = "(?:jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz]|ene|abr|ago|dic|janv|févr|mars|avr|juin)"
_DATE = re.compile(
    rf"\d{{1,2}}[-./ ]+{_MONTH}\.?(?:[-./ ]+\d{{2,4}})?|{_MONTH}[-.]\d\d"
    r"|(?:\d{4}-\d\d-\d\d|\d{1,2}([/.])\d{1,2}\1\d{4})(?:[ T][\d:]+)?",
    re.IGNORECASE,
)


def text_of(cell: Cell) -> str:
    if not isinstance(cell, str):
        return str(int(cell)) if float(cell).is_integer() else repr(cell)
    # An apostrophe in front is how CSV files keep a spreadsheet from taking the cell for a formula.
    return unicodedata.normalize("NFC", cell[1:] if re.match(r"'+[-=+@]", cell) else cell)


def split_unit(heading: str) -> tuple[str, str]:
    """ "Capacity (MW)" as ("Capacity", "MW")."""
    found = re.search(r"[(\[]([^()\[\]]*)[)\]]$", heading)
    return (heading[: found.start()], found[1].strip()) if found else (heading, "")


def _key(heading: str) -> str:
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", split_unit(heading)[0]).casefold())


def raise_some(faults: Faults) -> None:
    """Raise what was found, without burying the user under one fault repeated in every row."""
    extra = len(faults.found) - limits.FAULTS
    if extra > 0:
        faults.found[limits.FAULTS :] = [Fault(f"and {extra:,} more problems", faults.found[-1].file)]
    faults.raise_if_any()


@frozen(eq=False)
class Table:
    """A header and the rows under it, all of one length. `row_numbers` are those that the user sees, from 1."""

    file: str
    header: tuple[str, ...]
    rows: list[list[Cell]]
    row_numbers: list[int]
    delimiter: str = ""

    def __len__(self) -> int:
        return len(self.rows)

    def place(self, row: int, column: int | str | None = None) -> str:
        if isinstance(column, int):
            column = self.header[column] or str(column + 1)
        return f"row {self.row_numbers[row]}" + (f", column {column}" if column else "")

    def texts(self, column: int | str) -> list[str]:
        at = self.header.index(column) if isinstance(column, str) else column
        return [text_of(row[at]) for row in self.rows]

    def names(self, column: str, faults: Faults) -> list[str]:
        """A column of names, each given, given once, and not mangled into a date."""
        names = self.texts(column)
        first: dict[str, int] = {}
        for row, name in enumerate(names):
            cause = ""
            if not name:
                cause = "the name is missing"
            elif _DATE.fullmatch(name):
                cause = (
                    f"{name!r} is a date: spreadsheets turn names such as 1-2 into dates; "
                    "format the column as text and type the names again"
                )
            elif re.search(r"[\0-\x1f\x7f]", name):
                cause = f"the name {shown(name)} holds a line break or a control character"
            elif first.setdefault(name, row) != row:
                cause = f"the name {shown(name)} is already used in row {self.row_numbers[first[name]]}"
            if cause:
                faults.add(cause, self.file, self.place(row, column))
        return names

    def numbers(self, columns: Sequence[int | str], faults: Faults, *, gaps: Collection[int | str] = ()) -> Floats:
        """These columns as a matrix, with NaN for each fault, and for empty cells of the columns in `gaps`.

        Ask for all numeric columns at once: together they show which decimal mark the table uses.
        """
        positions = [self.header.index(column) if isinstance(column, str) else column for column in columns]
        texts = {cell for row in self.rows for at in positions if isinstance(cell := row[at], str)}
        read = {text: both_readings(text) for text in texts}
        points = any(point is not None and comma is None for point, comma in read.values())
        commas = any(point is None and comma is not None for point, comma in read.values())
        known: dict[Cell, float] = {}
        thousands: list[str] = []
        for text, (point, comma) in read.items():
            if point is None or comma is None or point == comma:
                value = comma if point is None else point
            elif points != commas:
                value = point if points else comma
                # Spreadsheets quote a grouped number between commas; anywhere else it might be a slip.
                if ("." if commas else ",") in text and (commas or self.delimiter != ","):
                    thousands.append(text)
            else:
                value = point if self.delimiter in (",", " ") and "." in text and not commas else None
            if value is not None:
                known[text] = value
        if thousands:
            text = min(thousands)
            mark = "commas" if commas else "points"
            warn(f"the table has decimal {mark}, so {text!r} is read as {known[text]:.15g}", self.file)

        cells = [known.get(c, np.nan) if isinstance(c := row[at], str) else c for row in self.rows for at in positions]
        values = np.array(cells, dtype=float).reshape(len(self), len(positions))
        optional = set(gaps)
        for row, column in np.argwhere(np.isnan(values)).tolist():
            text = str(self.rows[row][positions[column]])
            if not (columns[column] in optional and text.lower() in GAPS):
                faults.add(_no_number(text), self.file, self.place(row, positions[column]))
        return values


def _no_number(text: str) -> str:
    point, comma = both_readings(text)
    if point is not None and comma is not None:
        return (
            f"{text!r} is {point:.15g} with a decimal point and {comma:.15g} with a decimal comma, and the table "
            "does not show which it uses; write it without a thousands separator, or add a zero after its decimals"
        )
    if text.startswith("="):
        return f"the formula {shown(text)} has no stored value; open the file in a spreadsheet and save it"
    if _DATE.fullmatch(text):
        return f"{text!r} is a date, not a number: spreadsheets turn numbers such as 1.5 into dates"
    return f"{shown(text)} is not a number" if text else "the number is missing"


def find_table(path: FilePath, score: Callable[[list[str]], int], wanted: str) -> Table:
    """The table under the first row with the best `score`, which is 0 for a row that cannot be the header."""
    file = str(path)
    found: list[tuple[tuple[int, int], int, Sheet]] = []
    sheets = readings(path)
    for sheet in sheets:
        scores = [score([text_of(cell) for cell in row]) for row in sheet.rows[:HEAD]]
        if any(scores):
            at = scores.index(max(scores))
            overflow = sum(len(row) > len(sheet.rows[at]) for row in sheet.rows[at:HEAD]) if sheet.delimiter else 0
            found.append(((scores[at], -overflow), at, sheet))
    if not found:
        if not any(sheet.rows for sheet in sheets):
            raise InputError(f"the file is empty; expected a header row with {wanted}", file)
        first = next(sheet.rows[0] for sheet in sheets if sheet.rows)
        raise InputError(f"found no header row with {wanted}; the first row is {shown(_joined(first))}", file)
    best, at, sheet = max(found, key=lambda entry: entry[0])
    rivals = [other.label for rank, _, other in found if rank == best and not other.delimiter]
    if len(rivals) > 1:
        raise InputError(f"the table could be {' or '.join(rivals)}; choose one by adding #SHEET to the path", file)
    return _below(sheet.whole(file), at, file)


def _joined(row: list[Cell]) -> str:
    return ",".join(map(text_of, row))


def _below(sheet: Sheet, at: int, file: str) -> Table:
    header = sheet.rows[at]
    width = len(header)
    if width * len(sheet.rows) > limits.CELLS:
        raise InputError(f"the table is over the limit of {limits.CELLS:,} cells", file)
    faults = Faults()
    rows: list[list[Cell]] = []
    numbers: list[int] = []
    for row, number in zip(sheet.rows[at + 1 :], sheet.numbers[at + 1 :], strict=True):
        if row == header or str(row[0]).startswith("# "):
            continue
        if len(row) > width and sheet.delimiter:
            hint = "; a number with a decimal comma needs quotes, or semicolons between cells" * (
                sheet.delimiter == ","
            )
            cause = f"has {len(row)} {sheet.label}, but the header in row {sheet.numbers[at]} has {width}{hint}"
            faults.add(cause, file, f"row {number}")
        elif any(cell != "" for cell in row[:width]):  # in a workbook, notes beside the table shift nothing
            rows.append(row[:width] + [""] * (width - len(row)))
            numbers.append(number)
    raise_some(faults)
    return Table(file, tuple(map(text_of, header)), rows, numbers, sheet.delimiter)


def column_matcher(columns: Sequence[str]) -> Callable[[str], str | None]:
    known = {_key(word): column for column in columns for word in (column, *_SYNONYMS.get(column, ()))}
    return lambda heading: known.get(_key(heading))


def with_columns(table: Table, required: Sequence[str], optional: Sequence[str] = (), *, quiet: bool = False) -> Table:
    """The table with its headings in standard spelling, after checking that none is missing, doubled or misspelt."""
    match = column_matcher([*required, *optional])
    header = [match(heading) or heading for heading in table.header]
    others = [heading for heading in table.header if heading and not match(heading)]
    faults = Faults()
    for column in (*required, *optional):
        given = [heading for heading in table.header if match(heading) == column]
        if len(given) > 1:
            faults.add(f"{column} could be column {' or column '.join(map(shown, given))}", table.file, "header")
        elif given:
            unit = split_unit(given[0])[1]
            words, pattern = _UNITS.get(column, ("", ".*"))
            if unit and not re.fullmatch(pattern, re.sub(r"[\s.]", "", unit.lower())):
                faults.add(f"{column} must be in {words}, but is headed {shown(given[0])}", table.file, "header")
        else:
            spellings = {_key(other): other for other in others}
            near = difflib.get_close_matches(_key(column), spellings, n=1, cutoff=0.7)
            if near or column in required:
                hint = f"; is {shown(spellings[near[0]])} meant to be it?" if near else ""
                faults.add(f"there is no column {column!r}{hint}", table.file, "header")
    faults.raise_if_any()
    if others and not quiet:
        warn(f"ignored the column{'s' * (len(others) > 1)} {listed([shown(other) for other in others])}", table.file)
    return evolve(table, header=tuple(header))


def read_table(
    path: FilePath, required: Sequence[str] = (), optional: Sequence[str] = (), *, quiet: bool = False
) -> Table:
    """Read a CSV, TSV or xlsx table whose header names the `required` columns, in any case, order or spacing.

    Other columns get a warning unless `quiet`.
    With no columns named, the header is the first of the rows with the most cells of text.
    """
    if not required and not optional:
        return find_table(path, lambda row: sum(bool(re.search(r"[^\W\d]", cell)) for cell in row), "column names")
    match = column_matcher([*required, *optional])
    table = find_table(path, lambda row: len({match(cell) for cell in row} - {None}), ", ".join(required or optional))
    return with_columns(table, required, optional, quiet=quiet)
