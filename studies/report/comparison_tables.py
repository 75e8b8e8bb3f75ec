"""The tables of a comparison, for the terminal, LaTeX and HTML alike."""

from __future__ import annotations

import math
from typing import Any

from ...core.result import Status
from ..comparisons.runs import Runs
from ..words import counted, sentence, share
from .text import Money, Table, to_csv

_CAVEATS: dict[str, str] = {
    Status.CONVERGED: "The operating cost is that of the worst case found, and a worse one may exist.",
    Status.TIME_LIMIT: "The time limit ended the solve, so the figures are the best so far.",
    Status.STALLED: "The solver's precision does not allow the gap that was asked for.",
}


def comparison_notes(comparison: Runs) -> list[list[str]]:
    """Each note once, after the runs that it is about."""
    runs: dict[str, list[str]] = {}
    for run in comparison.runs:
        caveat = _CAVEATS.get(run.status) if run.result["plan"] is not None else None
        for note in dict.fromkeys(filter(None, (caveat, *run.result.get("notes", ())))):
            runs.setdefault(sentence(note), []).append(comparison.label(run))
    return [
        ["every run" if len(labels) == len(comparison.runs) else "; ".join(labels), note]
        for note, labels in runs.items()
    ]


def comparison_tables(comparison: Runs) -> list[Table]:
    """Costs and sampled confidence; then the quantiles, and the reasons of runs with no plan, if there are any."""
    keys, runs = comparison.headings, comparison.runs
    money = Money.suiting(run.result["total_cost"] for run in runs)
    costs, quantiles, levels = [], [], []
    mixed = len({run.status for run in runs}) > 1
    radius = "uncertainty.beta" not in keys or any(run.result.get("calibration") for run in runs)
    radius = radius and any(run.result["beta"] is not None for run in runs)
    assessed = any(run.assessment for run in runs)
    for run in runs:
        settings, result, sampled = [run.value(key) for key in keys], run.result, run.assessment
        row = [*settings, *[run.status] * mixed]
        row += ["n/a" if result["beta"] is None else f"{result['beta']:.2f}"] * radius
        row += [money(result[f"{part}_cost"]) for part in ("investment", "operating", "total")]
        if sampled is None:
            costs.append([*row, *["n/a", "n/a"] * assessed])
            continue
        costs.append([*row, share(sampled["sampled_confidence"]), "-".join(map(share, sampled["confidence_interval"]))])
        levels = list(sampled["quantiles"])
        # In an assessment's JSON, a cost is null only where it is infinite.
        values = [*sampled["quantiles"].values(), sampled["mean_cost"]]
        row = [money(math.inf if value is None else value) for value in values]
        quantiles.append([*settings, *row, share(sampled["shed_probability"])])
    names = list(keys.values())
    header = [*names, *["status"] * mixed, *["beta"] * radius, "investment", "operating", "total"]
    header += ["sampled confidence", "95% interval"] * assessed
    title = money.label("Costs") + f", and confidence over {counted(comparison.samples, 'sample')}" * assessed
    tables = [Table(title if mixed else f"{title}; status: {runs[0].status}", header, costs, len(keys) + mixed)]
    if quantiles:
        title = money.label("Quantiles of the sampled operating cost")
        tables.append(Table(title, [*names, *levels, "mean", "shed probability"], quantiles, len(keys)))
    if reasons := [[*map(run.value, keys), run.reason] for run in runs if run.reason]:
        tables.append(Table("Runs with no plan", [*names, "reason"], reasons, len(keys) + 1))
    return tables


def plan_text(plan: dict[str, int] | None) -> str:
    return "" if plan is None else ", ".join(f"{name} x{count}" for name, count in plan.items()) or "nothing"


def comparison_csv(comparison: Runs) -> str:
    solved = ("status", "beta", "investment_cost", "operating_cost", "total_cost", "lower_bound", "upper_bound")
    solved += ("gap", "iterations", "seconds")
    sampled = [_flat(run.assessment) if run.assessment else {} for run in comparison.runs]
    columns = list(max(sampled, key=len))
    rows = [
        [
            *(value if type(value) in (int, float) else run.value(key) for key, value in run.settings.items()),
            *(run.result[key] for key in solved),
            *map(figures.get, columns),
            plan_text(run.result["plan"]),
            run.reason,
            " ".join(map(sentence, run.result.get("notes", ()))),
        ]
        for run, figures in zip(comparison.runs, sampled, strict=True)
    ]
    return to_csv([*comparison.headings, *solved, *columns, "plan", "reason", "notes"], rows)


def _flat(assessment: dict[str, Any]) -> dict[str, Any]:
    estimates = {"sampled_confidence": (assessment["sampled_confidence"], assessment["confidence_interval"])}
    for level, value in assessment["quantiles"].items():
        estimates[f"quantile_{level}"] = (value, assessment["quantile_intervals"][level])
    for name in ("mean_cost", "shed_probability", "expected_shed"):
        estimates[name] = (assessment[name], assessment[f"{name}_interval"])
    flat = {name: assessment[name] for name in ("samples", "infeasible_samples", "promised_confidence")}
    for name, (value, (low, high)) in estimates.items():
        flat |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return flat
