import datetime
import io
import re
import warnings

import numpy as np
import openpyxl
import pytest

from gridhedge.core.errors import InputError, InputWarning
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.observations import read_observations
from gridhedge.tables.columns import read_table
from gridhedge.tables.correlations import read_correlation
from gridhedge.tables.plans import read_plan
from gridhedge.tables.text import read_text

pytestmark = pytest.mark.filterwarnings("error::gridhedge.core.errors.InputWarning")

LOADS = [f"load:{bus}" for bus in range(1, 6)]
HEADER = "name,from_bus,to_bus,reactance,capacity,cost"


def workbook(**sheets):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(stream)
    return stream.getvalue()


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def joined(rows):
    return "\n".join(map(",".join, rows))


def typed(text):
    return [[float(cell) if re.fullmatch(r"[\d.]+", cell) else cell for cell in row] for row in cells(text)]


def european(text):
    return text.replace(",", ";").replace(".", ",")


FORMS = {
    "tabs.tsv": lambda text: text.replace(",", "\t"),
    "mark.csv": lambda text: text.encode("utf-8-sig"),
    "utf16.txt": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf16_without_mark.csv": lambda text: text.encode("utf-16-be"),
    "code_page.csv": lambda text: ("Données, révisées\n" + text).encode("cp1252"),
    "decimal_commas.csv": european,
    "declared_separator.csv": lambda text: "sep=;\n" + european(text),
    "quoted_decimal_commas.csv": lambda text: joined([f'"{c.replace(".", ",")}"' for c in row] for row in cells(text)),
    "headers_in_capitals.csv": lambda text: text.upper().replace("_", " ").replace(",", " , "),
    "columns_reversed.csv": lambda text: joined(row[::-1] for row in cells(text)),
    "title_and_empty_rows.csv": lambda text: "Garver; 2030\n\n,,,\n" + text.replace("\n", ",,\n\n") + "# end\n",
    "empty_first_column.csv": lambda text: joined(["", *row] for row in cells(text)),
    "workbook.xlsx": lambda text: workbook(notes=[["About"]], data=[["Garver"], [], *typed(text)]),
    "numbers_as_text.xlsx": lambda text: workbook(data=cells(text)),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_garver(form, garver, write):
    def read(candidates, correlation):
        found = load_network(garver / "garver6.m", candidates=candidates).candidates
        lines = found.lines
        arrays = (lines.from_bus, lines.to_bus, lines.susceptance, lines.capacity, found.cost, found.max_circuits)
        return lines.names, [array.tolist() for array in arrays], read_correlation(correlation, LOADS).tolist()

    paths = [garver / "candidates.csv", garver / "demand_correlation.csv"]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", InputWarning)
        result = read(*(write(path.stem + form, FORMS[form](path.read_text())) for path in paths))
    assert result == read(*paths)
    assert any(warning.category is InputWarning for warning in caught) == (form == "code_page.csv")


@pytest.mark.parametrize("row", ['a,1,2,0.1,9,"1,234,500"', "a,1,2,0.1,9,$1 234 500", "a,1,2,1E-01,inf,1'234'500.00"])
def test_grouped_digits(row, triangle, write):
    assert load_network(triangle(), candidates=write("c.csv", f"{HEADER}\n{row}")).candidates.cost == [1234500]


def test_point_among_decimal_commas_groups_thousands(triangle, write):
    with pytest.warns(InputWarning, match="'772.320' is read as 772320"):
        network = load_network(triangle(), candidates=write("c.csv", european(HEADER) + "\na;1;2;0,4;9;772.320"))
    assert network.candidates.cost == [772320]


REFUSED = {
    "point_or_thousands.csv": (european(HEADER) + "\na;1;2;1;9;1.234", "1.234 with a decimal point and 1234 with a"),
    "comma_or_thousands.csv": (HEADER + '\na,1,2,1,9,"1,234"', "1234 with a decimal point and 1.234 with a"),
    "unquoted_decimal_comma.csv": (HEADER + "\na,1,2,0,4,9,5", "row 2: has 7 cells separated by commas"),
    "open_quote.csv": (HEADER + ',note\na,1,2,1,9,5,"x\nb,1,2,1,9,5,y\n', "row 2: a quote"),
    "name_turned_date.csv": (HEADER + "\n2-Jan,1,2,1,9,5", "'2-Jan' is a date"),
    "name_turned_date.xlsx": (workbook(a=[*cells(HEADER), [datetime.date(2024, 1, 2), 1, 2, 1, 9, 5]]), "is a date"),
    "formula_without_value.xlsx": (workbook(a=cells(HEADER + ",max_circuits\na,1,2,1,9,5,=1+1")), "no stored value"),
    "two_sheets.xlsx": (workbook(old=cells(HEADER), new=cells(HEADER)), "sheet 'old' or sheet 'new'"),
    "other_unit.csv": (HEADER.replace("capacity", "Capacity (kA)"), "must be in MW"),
    "millions.csv": (HEADER + " [M€]", "must be in whole units"),
    "misspelt_column.csv": (HEADER + ",max_circuit", "is 'max_circuit' meant to be it"),
    "doubled_column.csv": (HEADER + ",X", "could be column 'reactance' or column 'X'"),
    "missing_column.csv": (HEADER.removesuffix(",cost"), "no column 'cost'"),
    "no_header.csv": ("a,1,2,1,9,5", "found no header row"),
    "half_a_circuit.csv": (HEADER + ",max_circuits\na,1,2,1,9,5,1.5", "whole number"),
    "empty.csv": ("", "is empty"),
    "old_workbook.xls": (b"\xd0\xcf\x11\xe0", "save it as xlsx"),
    "damaged.xlsx": (workbook(a=[])[:300], "not a readable xlsx"),
}


@pytest.mark.parametrize("oddity", REFUSED)
def test_refused(oddity, triangle, write):
    content, message = REFUSED[oddity]
    with pytest.raises(InputError, match=f"{oddity}: .*{message}"):
        load_network(triangle(), candidates=write(oddity, content))


def test_sheet_can_be_chosen(write):
    path = write("book.xlsx", workbook(old=typed("name,circuits\na,1"), new=typed("name,circuits\n7,2")))
    assert read_plan(f"{path}#new") == {"7": 2}


def test_table_keeps_row_numbers_and_mentions_other_columns(write):
    path = write("t.csv", 'Title\n\nB,a,note\n1,2,"two\nlines"\n\n3,4\n')
    with pytest.warns(InputWarning, match="ignored the column 'note'"):
        table = read_table(path, ["a", "b"])
    assert (table.texts("a"), table.row_numbers) == (["2", "4"], [4, 7])
    assert read_table(path).header == ("B", "a", "note")


def test_text(write):
    for encoding in ("utf-8-sig", "utf-16", "utf-32"):
        assert read_text(write("study.toml", "a = 'é'\r\nb = 2\r\n".encode(encoding))) == "a = 'é'\nb = 2\n"


UNITS, ALIASES = ["gen:p", "gen:q", "gen:r", "gen:s"], {"gen:1": "gen:p"}
CORRELATIONS = {
    "lower_triangle": ",p,q,r\np,1\nq,0.5,1\nr,0,-0.2,1",
    "upper_triangle_without_diagonal": ",q,r\np,0.5,\nq,,-0.2",
    "another_order": "x,gen:r,gen:1,gen:q\ngen:q,-0.2,0.5,1\ngen:p,0,1,0.5\ngen:r,1,0,-0.2",
    "triangle_of_na": '"",p,q,r\np,1,NA,NA\nq,0.5,1,NA\nr,0,-0.2,1',
    "rows_without_labels": "p,q,r\n1,0.5,0\n0.5,1,-0.2\n0,-0.2,1",
    "pairs": "Correlation,A,B\n0.5,gen:1,Gen: Q\n−0.2,r,q\n-0.2,q,r",
}


@pytest.mark.parametrize("oddity", CORRELATIONS)
def test_correlation(oddity, write):
    matrix = read_correlation(write(f"{oddity}.csv", CORRELATIONS[oddity]), UNITS, ALIASES)
    assert matrix.tolist() == [[1, 0.5, 0, 0], [0.5, 1, -0.2, 0], [0, -0.2, 1, 0], [0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (",p,q\np,1,0.5\nq,0.4,1", "row 3: .* is 0.4, but 0.5 in row 2: the matrix must be symmetric"),
        (",p,q\np,1,0\nq,0.4,1", "must be symmetric, or have one triangle empty"),
        (",p,q\np,0.9,0\nq,0,1", "row 2: .*gen:p with itself is 0.9"),
        (",p,q\np,1,NaN\nq,,1", "row 2, column q: the correlation is NaN"),
        (",p,gen:1,q\np,1,1,0\nq,0,0,1", "gen:p is already given in column 2"),
        (",p,z\np,1,0\nz,0,1", "row 3: 'z' is not a member"),
        ("a,b,correlation\np,q,1.2", r"row 2: .*outside \[-1, 1\]"),
        ("a,b,correlation\np,q,0.2\nq,p,0.3", "row 3: .*given twice"),
        ("a,b,correlation\np,gen:qq,0.2", "did you mean 'gen:q'"),
        ("a,b,correlation\np,q,", "the number is missing"),
        ("p,q,0.5\nq,r,0.2", "found no header row"),
    ],
)
def test_bad_correlation(text, message, write):
    with pytest.raises(InputError, match=message):
        read_correlation(write("bad.csv", text), UNITS, ALIASES)


def test_notes_beside_the_numbers(write):
    with pytest.warns(InputWarning, match="ignored the text under 'Remarks'"):
        assert read_correlation(write("remarks.csv", ",p,q,Remarks\np,1,0.5,ok\nq,0.5,1"), UNITS)[0, 1] == 0.5
    found = read_observations(write("footnote.csv", "t,p\n1,5\n2,\nSource: meters"), UNITS[:1])
    assert (found.rows.tolist(), found.gap_rows.tolist()) == ([2, 3], [3])


def test_observations(write):
    text = "Wind\ntime;q (MW);other;gen:1\n01.02.2020 00:00;1,5;x;2\n\n01.02.2020 01:00;#N/A;;3\n01.02.2020 02:00;4\n"
    found = read_observations(write("history.csv", text), UNITS[:2], ALIASES)
    np.testing.assert_array_equal(found.values, [[2, 1.5], [3, np.nan], [np.nan, 4]])
    assert (found.rows.tolist(), found.gap_rows.tolist(), found.ignored) == ([3, 5, 6], [5, 6], ("time", "other"))
    assert read_observations(write("one_column.csv", "p\n1,5\n2\n"), UNITS[:1]).values.tolist() == [[1.5], [2]]
    with pytest.warns(InputWarning, match="-999 MW is negative"):
        read_observations(write("sentinel.csv", "p\n1\n-999\n"), UNITS[:1])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("t,p\n1,2", "no column for gen:q"),
        ("p,q,gen:1\n1,2,3", "gen:p is already given"),
        ("p,q\n1,calm", "row 2, column q: 'calm' is not a number"),
        ("p,q\n1,inf", "infinite"),
        ("t,p,q\n1,2,3\nTotal,2,3", "row 3: the row 'Total' is a summary"),
        ("p,q\n", "no rows"),
    ],
)
def test_bad_observations(text, message, write):
    with pytest.raises(InputError, match=message):
        read_observations(write("bad.csv", text), UNITS[:2], ALIASES)


def test_plans(write):
    assert read_plan(write("result", '{"gap": NaN, "plan": {"2-6": 3.0}}'.encode("utf-16"))) == {"2-6": 3}
    text = "name,circuits,cost\n'=a,1,5\n'-b,0,5\n'c,2,5\n"
    assert read_plan(write("plan.csv", text)) == {"=a": 1, "-b": 0, "'c": 2}
    assert read_plan(write("nothing.csv", "name,circuits\n")) == {}
    for name, text, message in [
        ("a.json", '{"2-6": 1}', '"plan" key'),
        ("b.json", '{"plan": {"a": 1.5}}', "whole number"),
        ("c.json", '{"plan": {"a": true}}', "whole number"),
        ("d.json", '{"plan": {"a": 1, "a": 2}}', "repeated"),
        ("e.json", '{"plan":\n{', "line 2"),
        ("f.json", "[" * 100_000, "nested too deeply"),
        ("g.csv", "name,circuits\na,-1", "row 2, column circuits"),
        ("h.csv", "name,circuits\n02/06/2024,1", "is a date"),
    ]:
        with pytest.raises(InputError, match=message):
            read_plan(write(name, text))
