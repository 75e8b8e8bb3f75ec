"""A CSV, TSV or xlsx file as rows of cells, before anything is known about its header."""

from __future__ import annotations

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from attrs import frozen

from ...core.errors import InputError, suggestion
from . import limits
from .text import FilePath, decode, read_bytes, too_large

# A workbook knows which cells are numbers. Everything else is text, and an empty cell is "".
Cell: TypeAlias = str | float

_DELIMITERS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f"))
HEAD = 100  # rows in which the header is looked for


@frozen(eq=False)
class Sheet:
    """The rows that are not empty, without their empty last cells, and the number of each in the file."""

    rows: list[list[Cell]]
    numbers: list[int]
    label: str
    delimiter: str = ""
    text: str = ""  # set while only the first rows are split

    def whole(self, file: str) -> Sheet:
        return _split(self.text, self.delimiter, file, head=False) if self.text else self


def _kept(rows: Iterable[tuple[int, Sequence[Cell]]], file: str, head: bool) -> tuple[list[list[Cell]], list[int]]:
    kept: list[list[Cell]] = []
    numbers: list[int] = []
    cells = 0
    for number, raw in rows:
        cells += len(raw)
        if number > limits.ROWS or cells > limits.CELLS:
            raise InputError(f"the table is over the limit of {limits.ROWS:,} rows or {limits.CELLS:,} cells", file)
        row: list[Cell] = [cell.strip() if isinstance(cell, str) else cell for cell in raw]
        while row and row[-1] == "":
            row.pop()
        if row:
            kept.append(row)
            numbers.append(number)
        if head and len(kept) >= HEAD:
            break
    return kept, numbers


def _split(text: str, delimiter: str, file: str, head: bool) -> Sheet:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)

    def rows() -> Iterable[tuple[int, list[str]]]:
        start = 1
        try:
            for row in reader:
                # A quote that is never closed would swallow the following rows without a word.
                if not head and reader.line_num > start and _swallows_rows(row, delimiter):
                    raise InputError('a quote (") opens here and is not closed in its row', file, f"row {start}")
                yield start, row
                start = reader.line_num + 1
        except csv.Error as error:
            if not head:
                raise InputError(f"cannot be split into cells: {error}", file, f"row {start}") from None

    label = f"cells separated by {_DELIMITERS[delimiter]}"
    return Sheet(*_kept(rows(), file, head), label, delimiter, text if head else "")


def _swallows_rows(row: list[str], delimiter: str) -> bool:
    later_lines = (line for cell in row for line in cell.split("\n")[1:])
    return any(line.count(delimiter) >= len(row) - 1 and re.search(r"\d", line) for line in later_lines)


def _cell(value: Any) -> Cell:
    if value is None:
        return ""
    return float(value) if type(value) in (int, float) else str(value).translate(_INVISIBLE)


def _workbook(data: bytes, file: str, wanted: str | None) -> list[Sheet]:
    import openpyxl

    def rows(sheet: Any, cached: Any) -> Iterable[tuple[int, list[Cell]]]:
        sheet.reset_dimensions()  # some programs write wrong ones
        cached.reset_dimensions()
        results = enumerate(cached.iter_rows(), 1)
        for number, row in enumerate(sheet.iter_rows(), 1):
            values = [cell.value for cell in row]
            if any(cell.data_type == "f" for cell in row):
                # A formula that was never calculated stays as its text, so that it cannot pass for an empty cell.
                stored = next(cells for at, cells in results if at == number)
                values = [
                    value if cell.value is None and cell.data_type != "str" else cell.value
                    for value, cell in zip(values, stored, strict=True)
                ]
            yield number, [_cell(value) for value in values]

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
                raise too_large("the unpacked workbook", file)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True)
            cached = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            if wanted is not None and wanted not in book.sheetnames:
                raise InputError(f"there is no sheet {wanted!r}" + suggestion(wanted, book.sheetnames), file)
            return [
                Sheet(*_kept(rows(sheet, cached[sheet.title]), file, head=False), f"sheet {sheet.title!r}")
                for sheet in book.worksheets
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible")
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML layers raise
        raise InputError(f"not a readable xlsx workbook ({error}); save it as xlsx or CSV", file) from None


def readings(path: FilePath) -> list[Sheet]:
    """Each way to take the file: a workbook's sheets ("book.xlsx#Sheet" picks one), or text under each delimiter."""
    file = str(path)
    picked = re.fullmatch(r"(.*\.xls[xm])#(.+)", file, re.IGNORECASE)
    data = read_bytes(Path(picked[1]) if picked else path)
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, file, picked[2] if picked else None)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError("this is an old (.xls) or password-protected workbook; save it as xlsx or CSV", file)
    text = decode(data, file).translate(_INVISIBLE)
    if declared := re.match(r'"?sep=([,;\t|])"?[,;\t]*(?=\n)', text, re.IGNORECASE):
        return [_split(text[declared.end() :], declared[1], file, head=True)]
    return [_split(text, delimiter, file, head=True) for delimiter in _DELIMITERS]
