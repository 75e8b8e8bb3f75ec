"""The pictures and the report of a comparison."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from ..comparisons.runs import Runs
from ..words import counted
from .charts import beta_series, plot_beta, plot_costs
from .comparison_tables import comparison_notes, comparison_tables, plan_text
from .html_page import picture, short_name, write_page
from .text import Table


def write_comparison_report(comparison: Runs, folder: Path, study_path: Any) -> None:
    runs, tables = comparison.runs, comparison_tables(comparison)
    sections: dict[str, list[Any]] = {"Costs": [tables[0]]}
    if beta_series(comparison):
        sections["Costs"].append(picture(plot_beta(comparison), folder / "beta.png", "Cost against beta"))
    if any(run.assessment for run in runs):
        costs = picture(plot_costs(comparison), folder / "costs.png", "Distributions of the cost")
        sections["Risk"] = [tables[1], costs]
    header = [*comparison.headings.values(), "builds, or why not"]
    plans = [[*map(run.value, run.settings), run.reason or plan_text(run.result["plan"])] for run in runs]
    sections["Plans"] = [Table("", header, plans, labels=len(header))]
    sections["Notes"] = [f"{about}: {note}" for about, note in comparison_notes(comparison)]
    write_page(folder, f"Comparison: {short_name(study_path)}", counted(len(runs), "run"), sections)
