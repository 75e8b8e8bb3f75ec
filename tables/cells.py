"""Cells and sheets, whichever kind of file they came from."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TypeAlias

from attrs import field, frozen

from ..core.errors import InputError
from . import limits
from .decimals import both_readings

# A workbook knows which cells are numbers. Everything else is text, and an empty cell is "".
Cell: TypeAlias = str | float

HEAD = 100  # rows in which the header is looked for
INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))

# Spreadsheets translate their errors, but nearly all keep the shape #WORD! or #WORD?.
_NOT_AVAILABLE = re.compile(
    r"#(?:N/?[ADV]|N/B|N/DISP|I/T|Н/Д|Δ/Υ|YOK|BRAK|HIÁNYZIK|PUUTTUU|SAKNAS|NEDOSTUPNÝ|NENÍ_K_DISPOZICI)!?",
    re.IGNORECASE,
)
_ERROR = re.compile(
    r"#[¡¿]?[^\W\d][\w/. -]{0,30}[!?]|#{3,}|#GETTING_DATA|#(?:DIV|ДЕЛ)/0|#(?:REF|VALUE|NUM|NAME|NULL)"
    r"|(?:Err|Fehler|Errore|Erro|Fout|Ошибка) ?: ?[57]\d\d"
)


class Percent(float):
    """A workbook's number that is shown in percent. Its value is the share: 0.4 for 40%."""


class Formula(str):
    """The text of a workbook's formula that was never calculated, so that it cannot pass for 0 or an empty cell."""


def text_of(cell: Cell) -> str:
    if not isinstance(cell, str):
        return str(int(cell)) if float(cell).is_integer() else repr(float(cell))
    # An apostrophe in front is how CSV files keep a spreadsheet from taking the cell for a formula.
    return unicodedata.normalize("NFC", cell[1:] if re.match(r"'+[-=+@]", cell) else cell)


def is_number(cell: Cell) -> bool:
    return not isinstance(cell, str) or both_readings(cell.removesuffix("%")) != (None, None)


def is_not_available(cell: Cell) -> bool:
    """Whether this is #N/A, in any language: the one error that people also enter on purpose, for a gap."""
    return isinstance(cell, str) and bool(_NOT_AVAILABLE.fullmatch(cell))


def damage(cell: Cell) -> str:
    """What is wrong with a cell that holds an error or a formula with no result, else ""."""
    if isinstance(cell, Formula):
        return (
            f"the formula {cell[:60]!r} has no stored value, since it was never calculated; "
            "open the file in a spreadsheet, recalculate and save it"
        )
    if isinstance(cell, str) and (_ERROR.fullmatch(cell) or is_not_available(cell)):
        return f"{cell[:60]!r} is a spreadsheet's error; mend the cell's formula, or type its value"
    return ""


@frozen
class Doubt:
    """Something to tell the user if a cell is used. `row` is its number in the file; no `column` means all."""

    cause: str
    row: int
    column: int | None = None


@frozen(eq=False)
class Sheet:
    """The rows that are not empty, without their empty last cells; the number and the full width of each."""

    rows: list[list[Cell]]
    numbers: list[int]
    widths: list[int]
    label: str
    delimiter: str = ""
    text: str = ""  # set while only the first rows are split
    doubts: list[Doubt] = field(factory=list[Doubt])


def kept_rows(
    rows: Iterable[tuple[int, Sequence[Cell]]], file: str, head: bool = False
) -> tuple[list[list[Cell]], list[int], list[int]]:
    """The first three fields of a `Sheet`, from numbered rows."""
    kept: list[list[Cell]] = []
    numbers: list[int] = []
    widths: list[int] = []
    cells = 0
    for number, raw in rows:
        cells += len(raw)
        if number > limits.ROWS or cells > limits.CELLS:
            raise InputError(f"the table is over the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells", file)
        row: list[Cell] = [cell.strip() if type(cell) is str else cell for cell in raw]
        while row and row[-1] == "":
            row.pop()
        if row:
            kept.append(row)
            numbers.append(number)
            widths.append(len(raw))
        if head and len(kept) >= HEAD:
            break
    return kept, numbers, widths
