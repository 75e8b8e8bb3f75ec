"""The sheets of an xlsx workbook as their user sees them."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from bisect import bisect_left, bisect_right
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import fromstring, iterparse

from attrs import define, evolve, field

from ..core.errors import InputError, suggestion
from . import limits
from .cells import INVISIBLE, Cell, Doubt, Formula, Percent, Sheet, kept_rows
from .measures import is_unit, money_in_bulk
from .text import too_large

_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument|drawingml)/")
_MARKUP = re.compile(rb"<(?:\w+:)?(?:f|mergeCell)[\s/>]|hidden\s*=\s*.[1t]")
_ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2}|[Ff]{3}[EeFf])_")
_TRUE = ("1", "true")
_RECALCULATE = "open the file in a spreadsheet, recalculate and save it"


@define
class _Markup:
    """What openpyxl's fast mode leaves out. A formula is its text and its stored result, by row and column."""

    formulas: dict[tuple[int, int], tuple[str, str | None]] = field(factory=dict)
    merged: list[str] = field(factory=list)
    hidden: list[int] = field(factory=list)


def read_workbook(data: bytes, file: str, wanted: str | None) -> list[Sheet]:
    """The sheet that is `wanted`, or all visible ones."""
    from openpyxl.reader.excel import ExcelReader

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions
            reader: Any = ExcelReader(_transitional(data, file), read_only=True, data_only=True, keep_links=False)
            reader.read()
            book = reader.wb
            if wanted is not None and wanted not in book.sheetnames:
                raise InputError(f"there is no sheet {wanted!r}" + suggestion(wanted, book.sheetnames), file)
            parts = {sheet.name: link.target for sheet, link in reader.parser.find_sheets()}
            # Read as written: openpyxl fills in defaults of its own.
            settings = fromstring(reader.archive.read(reader.parser.workbook_part_name)).find("{*}calcPr")
            calculation = {} if settings is None else settings.attrib
            return [
                _sheet(sheet, _markup(reader.archive.read(parts[sheet.title])), calculation, file)
                for sheet in book.worksheets
                if sheet.title == wanted or (wanted is None and sheet.sheet_state == "visible")
            ]
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its zip and XML layers raise
        raise InputError(f"not a readable xlsx workbook ({error}); save it as xlsx or CSV", file) from None


def _transitional(data: bytes, file: str) -> io.BytesIO:
    """The workbook in the namespaces that openpyxl knows; Strict Open XML has the same cells under others."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.FILE_BYTES:
            raise too_large("the unpacked workbook", file)
        names = archive.namelist()
        if not any(_STRICT.search(archive.read(name)) for name in names if name.endswith((".rels", "workbook.xml"))):
            return io.BytesIO(data)
        copy = io.BytesIO()
        with zipfile.ZipFile(copy, "w") as target:
            for name in names:
                part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", archive.read(name))
                target.writestr(name, part)
        return copy


def _markup(xml: bytes) -> _Markup:
    from openpyxl.utils import coordinate_to_tuple

    found, number = _Markup(), 0
    if not _MARKUP.search(xml):
        return found
    for _, element in iterparse(io.BytesIO(xml)):
        space, _, tag = element.tag.rpartition("}")
        if tag == "mergeCell":
            found.merged.append(element.attrib["ref"])
        elif tag == "row":
            number, column = int(float(element.get("r", number + 1))), 0
            if element.get("hidden") in _TRUE:
                found.hidden.append(number)
            for cell in element:
                column = coordinate_to_tuple(name)[1] if (name := cell.get("r")) else column + 1
                if (formula := cell.find(space + "}f")) is not None:
                    stored = cell.findtext(space + "}v")
                    if cell.get("t") == "inlineStr":
                        stored = "".join(text.text or "" for text in cell.iter(space + "}t"))
                    elif not stored and cell.get("t") != "str":  # only text can be empty
                        stored = None
                    found.formulas[number, column - 1] = f"={formula.text or '...'}", stored
            element.clear()
    return found


def _uncalculated(markup: _Markup, calculation: dict[str, str]) -> tuple[dict[tuple[int, int], str], list[Doubt]]:
    """The formulas that have no result, and doubts about the others.

    A program that cannot calculate stores nothing, or stores 0 and asks for a calculation on opening.
    """
    asked = calculation.get("fullCalcOnLoad") in _TRUE
    stale = calculation.get("calcCompleted", "1") not in _TRUE or (
        calculation.get("calcMode") == "manual" and calculation.get("calcOnSave", "1") not in _TRUE
    )
    blank = {at for at, (_, stored) in markup.formulas.items() if re.fullmatch(r"0?(\.0*)?", stored or "")}
    calculated = {at[1] for at in markup.formulas if at not in blank}
    missing: dict[tuple[int, int], str] = {}
    doubts: list[Doubt] = []
    for at, (text, stored) in markup.formulas.items():
        if stored is None or (asked and at[1] not in calculated):
            missing[at] = text
        elif stale:
            doubts.append(Doubt(f"the workbook was saved without calculating its formulas; {_RECALCULATE}", *at))
        elif stored and at in blank and (asked or not calculated):
            doubts.append(Doubt(f"the formula's stored 0 may never have been calculated; {_RECALCULATE}", *at))
    return missing, doubts


def _look(cell: Any) -> tuple[bool, str]:
    """Whether a number is shown in percent, and what else its style shows that its value does not."""
    digits = re.sub(r'"[^"]*"|[\\_*].', "", cell.number_format)
    doubt = "the number is struck through, but is read; delete what is not meant" * bool(cell.font.strike)
    # Commas after the digits divide what is shown, so the value is then in whole units.
    bulk = money_in_bulk(" ".join(re.findall(r'"([^"]*)"', cell.number_format)))
    if bulk and not re.search(r"[0#],+(?![0#,])", digits):
        doubt = f"the cell's format shows {bulk!r}, which converts nothing; state the factor in the study, if any"
    return "%" in digits, doubt


def _sheet(sheet: Any, markup: _Markup, calculation: dict[str, str], file: str) -> Sheet:
    missing, doubts = _uncalculated(markup, calculation)
    looks: dict[int, tuple[bool, str]] = {}

    def read(cell: Any, number: int, column: int) -> Cell:
        if missing and (number, column) in missing:
            return Formula(missing[number, column])
        if cell.value is None:
            return ""
        if type(cell.value) not in (int, float):
            return _ESCAPE.sub(lambda found: chr(int(found[1], 16)), str(cell.value)).translate(INVISIBLE)
        try:
            style = id(cell.style_array)
            percent, doubt = looks.get(style) or looks.setdefault(style, _look(cell))
        except IndexError:  # a style that the workbook does not define
            percent, doubt = False, ""
        if doubt:
            doubts.append(Doubt(doubt, number, column))
        return Percent(cell.value) if percent else float(cell.value)

    def rows() -> Iterator[tuple[int, list[Cell]]]:
        sheet.reset_dimensions()  # some programs write wrong ones
        for number, row in enumerate(sheet.iter_rows(), 1):
            yield number, [read(cell, number, column) for column, cell in enumerate(row)]

    found = Sheet(*kept_rows(rows(), file), f"sheet {sheet.title!r}")
    doubts += [Doubt("the row is hidden, but is read; delete it if it is not meant", row) for row in markup.hidden]
    return evolve(found, doubts=doubts + _unmerge(found, markup.merged, file))


def _unmerge(sheet: Sheet, merged: list[str], file: str) -> list[Doubt]:
    """Copy each merged cell into the rows and columns that it covers, unless it only makes one taller or wider."""
    from openpyxl.utils import range_boundaries

    if not merged:
        return []
    used = sorted({column for row in sheet.rows for column, cell in enumerate(row) if cell != ""})
    doubts: list[Doubt] = []
    covered = 0
    for name in merged:
        bounds: Any = range_boundaries(name)
        left, top, right, bottom = bounds
        first, last = bisect_left(sheet.numbers, top), bisect_right(sheet.numbers, bottom)
        if sheet.numbers[first : first + 1] != [top] or left > len(sheet.rows[first]):
            continue
        value = sheet.rows[first][left - 1]
        # Text across columns is a title.
        across = not isinstance(value, str) or isinstance(value, Formula) or is_unit(value)
        columns = used[bisect_left(used, left - 1) : bisect_left(used, right)] if across else [left - 1]
        covered += (last - first) * (columns[-1] + 1)
        if covered > limits.CELLS:
            raise InputError(f"the merged cells are over the limit of {limits.CELLS:,} cells", file)
        cause = f"the cells {name} are merged, so each is read as the value shown; unmerge them if it is their sum"
        for at in range(first, last) if value != "" else ():
            row = sheet.rows[at]
            row += [""] * (columns[-1] + 1 - len(row))
            for column in columns:
                row[column] = value
                if (at, column) != (first, left - 1) and len(doubts) < limits.ROWS:
                    doubts.append(Doubt(cause, sheet.numbers[at], column))
    return doubts
