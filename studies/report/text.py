"""Tables as CSV and LaTeX, in which names from users' files stay plain text."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from attrs import evolve, frozen

from ...core.errors import InputError
from ..words import figure
from .latex_letters import spelled

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")
#: The marks of a time on shared cores, and of a worst case beyond the run's claim. They follow a figure.
SHARED, EXCEEDS = "*", "†"
_UNITS = {"units": 1.0, "thousands": 1e3, "millions": 1e6, "billions": 1e9, "trillions": 1e12}
_LONGEST_UNIT = 30
# What fits on a page beside a caption and notes.
_LATEX_ROWS, _LATEX_POINTS = 40, 345


@frozen
class Table:
    """Cells as they are shown. The first `labels` columns are text, and the rest are figures. `notes` go below."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1
    notes: Sequence[str] = ()


@frozen
class Money:
    """The unit in which a group of costs reads best."""

    size: float = 1.0
    name: str = ""

    @classmethod
    def suiting(cls, amounts: Iterable[float | None]) -> Money:
        largest = max((abs(amount) for amount in amounts if amount is not None and math.isfinite(amount)), default=0)
        size, name = (1e12, "trillions") if largest >= 1e13 else (1e6, "millions") if largest >= 1e7 else (1.0, "")
        return cls(size, name)

    @classmethod
    def named(cls, unit: str | float) -> Money:
        """From a word such as `millions`, a size such as 1e6, or a name and a size such as `MEUR=1e6`."""
        name, equals, size = (part.strip() for part in plain(unit).rpartition("="))
        try:
            amount = _UNITS.get(size.lower()) or float(size)
        except ValueError:
            amount = math.nan
        if not 1e-15 <= amount <= 1e15 or len(name) > _LONGEST_UNIT or (equals and not name):
            ways = f"{', '.join(_UNITS)}, a size from 1e-15 to 1e15, or NAME=SIZE such as MEUR=1e6"
            raise InputError(f"write one of {ways}, with a name of at most {_LONGEST_UNIT} characters", place="money")
        word = next((word for word, each in _UNITS.items() if each == amount), f"units of {amount:,.12g}")
        return cls(amount, name or word * (amount != 1))

    def label(self, what: str) -> str:
        return f"{what} ({self.name})" if self.name else what

    def __call__(self, amount: float | None) -> str:
        return "n/a" if amount is None else figure(amount / self.size, 6 if self.size == 1 else 3, 2)


def plain(text: object) -> str:
    """One line, with no character that steers a terminal or reorders what follows."""
    return _CONTROL.sub(" ", str(text))


def csv_cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe. Numbers stay numbers."""
    if isinstance(value, str):
        text = plain(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_csv(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    text = io.StringIO()
    # Quoted, so that a spreadsheet that splits at semicolons finds no formula inside a name either.
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    csv.writer(text, lineterminator="\n").writerow(map(csv_cell, header))
    writer.writerows(map(csv_cell, row) for row in rows)
    return text.getvalue()


def latex_text(text: str) -> str:
    return re.sub("-(?=-)", "-{}", spelled(plain(text)))


def unmarked(cell: str) -> tuple[str, str]:
    """A figure, and the mark that follows it."""
    return (cell[:-1], cell[-1]) if cell.endswith((SHARED, EXCEEDS)) else (cell, "")


def to_latex(table: Table) -> str:
    """Table environments that need no package: one, or as many as it takes to fit each on a page."""
    parts = [
        evolve(table, title=table.title + " (continued)" * bool(start), rows=table.rows[start : start + _LATEX_ROWS])
        for start in range(0, len(table.rows) or 1, _LATEX_ROWS)
    ]
    # LaTeX holds only so many floats at once.
    return "\\clearpage\n".join(map(_environment, parts))


def _type_size(table: Table) -> str:
    """The largest at which the table fits the text of a plain article, going by its numbers of characters."""
    longest = [max(map(len, heading.split() or [""])) for heading in table.header]
    characters = sum(max([longest[at], *(len(row[at]) for row in table.rows)]) for at in range(len(longest)))
    for size, points, padding in (("footnotesize", 4.0, 6), ("footnotesize", 4.0, 3), ("scriptsize", 3.7, 2.5)):
        if characters * points + 2 * padding * len(longest) <= _LATEX_POINTS:
            return rf"\{size}" + rf"\setlength{{\tabcolsep}}{{{padding}pt}}" * (padding < 6)
    return r"\tiny\setlength{\tabcolsep}{2.5pt}"


def _environment(table: Table) -> str:
    def line(cells: Sequence[str]) -> str:
        return "    " + " & ".join(cells) + r" \\"

    def number(cell: str) -> str:
        # The mark hangs in the margin, so that the digits stay in line.
        digits, mark = unmarked(cell)
        return latex_text(digits) + {SHARED: r"\rlap{$^*$}", EXCEEDS: r"\rlap{$^\dagger$}", "": ""}[mark]

    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    prose = table.labels == len(table.header)
    if prose:
        wide = len(columns) == 2 and max((len(row[0]) for row in table.rows), default=0) > 30
        columns = (r"p{0.35\linewidth}" if wide else columns[:-1]) + r"p{0.55\linewidth}"
    # Headings are stacked a word to a line, which keeps a wide table on the page.
    words = ([latex_text(word) for word in re.split(r"\s+|(?<=\.)(?=[a-z])", cell)] for cell in table.header)
    heads = [r"\shortstack{\strut " + r"\\".join(parts) + "}" if len(parts) > 1 else parts[0] for parts in words]
    notes = [latex_text(note).replace(latex_text(EXCEEDS), r"$\dagger$") for note in table.notes]
    lines = [
        r"\begin{table}",
        r"  \centering" + (r"\footnotesize" if prose else _type_size(table)),
        rf"  \caption{{{latex_text(table.title)}}}",
        rf"  \begin{{tabular}}{{{columns}}}",
        r"    \hline",
        line(heads),
        r"    \hline",
        *(line([*map(latex_text, row[: table.labels]), *map(number, row[table.labels :])]) for row in table.rows),
        r"    \hline",
        r"  \end{tabular}",
        *(rf"  \par\smallskip\parbox{{\linewidth}}{{\scriptsize\raggedright {note}}}" for note in notes),
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
