"""Tables as CSV and LaTeX, in which names from users' files stay plain text."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence

from attrs import frozen

from ..words import figure
from .latex_letters import spelled

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069]")


@frozen
class Table:
    """Cells as they are shown. The first `labels` columns are text, and the rest are figures."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    labels: int = 1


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

    def label(self, what: str) -> str:
        return f"{what} ({self.name})" if self.name else what

    def __call__(self, amount: float | None) -> str:
        return "n/a" if amount is None else figure(amount / self.size, 3 if self.name else 6, 2)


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


def to_latex(table: Table) -> str:
    """A table environment that needs no package."""

    def line(cells: Sequence[str]) -> str:
        return "    " + " & ".join(cells) + r" \\"

    columns = "l" * table.labels + "r" * (len(table.header) - table.labels)
    if table.labels == len(table.header):
        columns = columns[:-1] + r"p{0.55\linewidth}"
    # Headings are stacked a word to a line, which keeps a wide table on the page.
    words = ([latex_text(word) for word in re.split(r"\s+|(?<=\.)(?=[a-z])", cell)] for cell in table.header)
    heads = [r"\shortstack{" + r"\\".join(parts) + "}" if len(parts) > 1 else parts[0] for parts in words]
    lines = [
        r"\begin{table}",
        r"  \centering\footnotesize",
        rf"  \caption{{{latex_text(table.title)}}}",
        rf"  \begin{{tabular}}{{{columns}}}",
        r"    \hline",
        line(heads),
        r"    \hline",
        *(line([latex_text(cell) for cell in row]) for row in table.rows),
        r"    \hline",
        r"  \end{tabular}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"
