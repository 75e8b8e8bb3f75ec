import datetime
import io
import re
import zipfile

import openpyxl
import pytest
from openpyxl.styles import Font

from gridhedge.core.errors import InputError, InputWarning
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.observations import read_observations
from gridhedge.tables.correlations import read_correlation
from gridhedge.tables.plans import read_plan

pytestmark = pytest.mark.filterwarnings("error::gridhedge.core.errors.InputWarning")

HEADER = ["name", "from_bus", "to_bus", "reactance", "capacity", "cost", "max_circuits"]
A, B = ["A", 1, 2, 0.1, 100, 5000, 3], ["B", 2, 3, 0.2, 80, 7000, 2]
ASKS = '<calcPr calcId="124519" fullCalcOnLoad="1"/>'
CALCULATED = '<calcPr calcId="191029"/>'


def book(*rows, change=lambda sheet: None, **sheets):
    made, stream = openpyxl.Workbook(), io.BytesIO()
    for title, content in (sheets or {"data": rows}).items():
        sheet = made.create_sheet(title)
        for row in content:
            sheet.append(row)
        change(sheet)
    made.save(stream)
    return stream.getvalue()


def rewritten(data, changes):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            for pattern, replacement in changes.items():
                text = re.sub(pattern, replacement, text)
            new.writestr(name, text)
    return stream.getvalue()


def with_costs(first, second, calculation):
    cells = {f'<c r="F{row}".*?</c>': f'<c r="F{row}"{cell}</c>' for row, cell in ((2, first), (3, second))}
    return rewritten(book(HEADER, A, B), {**cells, "<calcPr[^>]*>": calculation})


@pytest.fixture
def candidates(triangle, write):
    return lambda data: load_network(triangle(), candidates=write("c.xlsx", data)).candidates


@pytest.mark.parametrize(
    ("cell", "calculation"),
    [
        ("><f>50*100</f><v>0</v>", ASKS),
        ("><f>50*100</f><v>0.0</v>", ASKS.replace('"1"', '"true"')),
        ('><f t="array" ref="F2">50*100</f><v>0</v>', ASKS),
        (' t="str"><f>50*100</f><v></v>', ASKS),
        (' t="str"><f>50*100</f>', CALCULATED),
        ("><f>50*100</f><v/>", CALCULATED),
        ('><f t="shared" si="0"/>', ""),
    ],
)
def test_a_formula_that_was_never_calculated(cell, calculation, candidates):
    with pytest.raises(InputError, match=r"row 2, column cost: the formula .* never calculated"):
        candidates(with_costs(cell, "><v>7000</v>", calculation))


def test_calculated_formulas(candidates):
    zero, some = "><f>G9*2</f><v>0</v>", "><f>70*100</f><v>7000</v>"
    assert candidates(with_costs(zero, some, CALCULATED)).cost.tolist() == [0, 7000]
    assert candidates(with_costs(some, some, ASKS)).cost.tolist() == [7000, 7000]
    for data in (with_costs(zero, some, ASKS), with_costs(zero, zero, CALCULATED)):
        with pytest.warns(InputWarning, match="row 2, column cost.*stored 0"):
            candidates(data)
    with pytest.warns(InputWarning, match="saved without calculating"):
        candidates(with_costs(some, some, '<calcPr calcMode="manual" calcOnSave="0"/>'))
    with pytest.raises(InputError, match=r"column name: the formula '=B2&C2'"):
        candidates(book(HEADER, ["=B2&C2", *A[1:]]))


@pytest.mark.parametrize("error", ["#N/A", "#REF!", "#DIV/0!", "#NV", "#¡VALOR!", "#NOM?", "#Н/Д", "Err:502", "#####"])
@pytest.mark.parametrize("column", ["name", "to_bus", "max_circuits"])
def test_an_error_in_any_column(error, column, candidates):
    row = [error if heading == column else cell for heading, cell in zip(HEADER, B, strict=True)]
    for data in (book(HEADER, A, row), "\n".join(";".join(map(str, cells)) for cells in (HEADER, A, row))):
        with pytest.raises(InputError, match=f"row 3, column {column}: .* is a spreadsheet's error"):
            candidates(data)


def test_errors_in_other_tables(write):
    with pytest.warns(InputWarning, match="row 3, column time: '#REF!' is a spreadsheet's error"):
        found = read_observations(write("h.csv", "time,p\n1,#N/D\n#REF!,4\n3,9"), ["gen:p"])
    assert found.gap_rows.tolist() == [2]
    with pytest.raises(InputError, match="spreadsheet's error"):
        read_observations(write("h.csv", "time,p\n1,#WERT!\n2,4"), ["gen:p"])
    with pytest.raises(InputError, match="NaN"):
        read_correlation(write("c.csv", ",p,q\np,1,#Н/Д\nq,,1"), ["gen:p", "gen:q"])
    with pytest.raises(InputError, match="spreadsheet's error"):
        read_plan(write("p.csv", "name,circuits\n#REF!,1"))


def test_merged_cells_hold_the_value_shown(candidates, write):
    with pytest.warns(InputWarning, match="row 3, column max_circuits: the cells G2:G3 are merged"):
        found = candidates(book(HEADER, A, B, change=lambda sheet: sheet.merge_cells("G2:G3")))
    assert found.max_circuits.tolist() == [3, 3]
    across = book(["p", "q"], [5], [6, 8], change=lambda sheet: sheet.merge_cells("A2:B2"))
    with pytest.warns(InputWarning, match="merged"):
        assert read_observations(write("h.xlsx", across), ["gen:p", "gen:q"]).values.tolist() == [[5, 5], [6, 8]]


def test_merges_that_only_lay_out_the_sheet(candidates):
    def merge(sheet):
        for cells in ("A1:G1", "B2:C2", *(f"{c}2:{c}3" for c in "ADEFG"), *(f"{c}4:{c}5" for c in "ABCDEFG")):
            sheet.merge_cells(cells)

    rows = ["Lines"], ["name", "Bus", None, *HEADER[3:]], [None, "from", "to"], A, [], B
    assert candidates(book(*rows, change=merge)).cost.tolist() == [5000, 7000]


def test_rows_that_the_user_may_think_are_gone(candidates):
    with pytest.warns(InputWarning, match="row 3: the row is hidden"):
        assert len(candidates(book(HEADER, A, B, change=lambda s: setattr(s.row_dimensions[3], "hidden", True)))) == 2
    with pytest.warns(InputWarning, match="row 2, column cost: the number is struck through"):
        candidates(book(HEADER, A, B, change=lambda sheet: setattr(sheet["F2"], "font", Font(strike=True))))


@pytest.mark.parametrize("heading", ["x", "X (%)"])
def test_a_cell_shown_in_percent_is_not_divided_again(heading, candidates):
    header = [*HEADER[:3], heading, *HEADER[4:]]
    data = book(header, A, change=lambda sheet: setattr(sheet["D2"], "number_format", "0.0%"))
    assert candidates(data).lines.susceptance == pytest.approx([1000])


def test_a_format_that_shows_millions(candidates):
    def shown_as(code):
        return book(HEADER, A, change=lambda sheet: setattr(sheet["F2"], "number_format", code))

    assert candidates(shown_as('#,##0.0,," M€"')).cost == [5000]
    with pytest.warns(InputWarning, match="the cell's format shows 'M€'"):
        candidates(shown_as('#,##0.0" M€"'))


def test_a_unit_merged_over_its_columns(write):
    data = book(["t", "p", "q"], [None, "kW"], [1, 500, 800], change=lambda sheet: sheet.merge_cells("B2:C2"))
    assert read_observations(write("h.xlsx", data), ["gen:p", "gen:q"]).values.tolist() == [[0.5, 0.8]]


def test_escaped_line_breaks(candidates):
    header = ["name_x000D_", "from_x000D_\nbus", *HEADER[2:4], "Capacity_x000D_\n(MW)", *HEADER[5:]]
    found = candidates(book(header, ["A_x000D_\n", 1, 2, 0.1, "100_x000D_", 5000], ["B_x2030_1", *B[1:]]))
    assert (found.lines.names, found.lines.capacity.tolist()) == (("A", "B_x2030_1"), [100, 80])


def test_strict_open_xml(write):
    namespaces = {
        r"http://schemas.openxmlformats.org/(spreadsheetml|officeDocument|drawingml)/2006/": r"http://purl.oclc.org/ooxml/\1/",
        "<workbook ": '<workbook conformance="strict" ',
        r"<workbookPr\b": '<workbookPr dateCompatibility="0"',
        '<c r="A2".*?</c>': '<c r="A2" t="d"><v>2030-01-01T00:00:00</v></c>',
    }
    data = book(["time", "p"], [1, 4.5], [datetime.datetime(2030, 1, 2), 7])
    assert read_observations(write("h.xlsx", rewritten(data, namespaces)), ["gen:p"]).values.tolist() == [[4.5], [7]]


def test_two_sheets_that_fit(candidates, write):
    with pytest.raises(InputError, match="sheet 'new' or sheet 'old'; choose one"):
        candidates(book(new=[HEADER[:6], A[:6]], old=[HEADER, B]))
    pairs, matrix = [["a", "b", "rho"], ["p", "q", 0.5]], [[None, "p", "q"], ["p", 1, 0.2], ["q", 0.2, 1]]
    with pytest.raises(InputError, match="choose one"):
        read_correlation(write("c.xlsx", book(pairs=pairs, matrix=matrix)), ["gen:p", "gen:q"])


def test_a_sheet_that_nearly_fits(candidates):
    with pytest.warns(InputWarning, match="read sheet 'old', though sheet 'new' has nearly the same columns"):
        candidates(book(new=[[*HEADER[:5], "price"], A[:6]], old=[HEADER, B]))


def test_sheets_of_other_kinds_are_no_rivals(candidates, write):
    units = [["name", "bus", "capacity", "cost"], ["w", 1, 50, 0]]
    assert candidates(book(template=[HEADER[:6]], units=units, lines=[HEADER, A])).lines.names == ("A",)
    data = book(history=[["t", "p", "q"], [1, 5, 6]], pairs=[["a", "b", "rho"], ["p", "q", 0.5]])
    assert read_correlation(write("c.xlsx", data), ["gen:p", "gen:q"])[0, 1] == 0.5
    assert read_observations(write("c.xlsx", data), ["gen:p", "gen:q"]).values.tolist() == [[5, 6]]
