"""What `compare` returns."""

from attrs import frozen

from ..report.comparison_tables import comparison_csv, comparison_notes, comparison_tables
from ..report.text import Table, to_latex
from .runs import Runs


@frozen
class Comparison(Runs):
    """A run for each combination, with the last varied key changing fastest."""

    def to_csv(self) -> str:
        """A row a run, with every figure in full precision and in the study's own currency."""
        return comparison_csv(self)

    def to_latex(self) -> str:
        """The tables and the notes that the terminal shows, as environments that need no package."""
        tables = [*comparison_tables(self), Table("Notes", ["runs", "note"], comparison_notes(self), labels=2)]
        return "\n".join(to_latex(table) for table in tables if table.rows)
