"""The tables of an assessment and of a comparison, for the terminal, LaTeX and HTML alike."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .text import Money, Table, to_csv

if TYPE_CHECKING:
    from ..assessment import Assessment
    from ..assessment_statistics import Estimate
    from ..comparison_runs import Comparison

_MOST_ROWS = 8


def share(value: float) -> str:
    """Four decimals, or more where those would round to 0 or 1."""
    tail = min(value, 1 - value)
    return f"{value:.{max(4, min(math.ceil(-math.log10(tail)), 15)) if tail > 0 else 4}f}"


def power(value: float) -> str:
    return Money()(value)


def _cells(estimate: Estimate, show: Callable[[float], str]) -> list[str]:
    ends = [show(end) if math.isfinite(end) else "unbounded" for end in (estimate.low, estimate.high)]
    return [show(estimate.value), "" if estimate.low == math.inf or math.isnan(estimate.value) else " to ".join(ends)]


def assessment_tables(assessment: Assessment) -> list[Table]:
    money = Money.suiting([assessment.operating_cost, *(each.value for each in assessment.quantiles.values())])
    promised, infeasible = assessment.promised_confidence, assessment.infeasible_samples
    kind = "observations" if assessment.seed is None else "samples"
    risk = [
        *([] if promised is None else [["promised confidence", share(promised), ""]]),
        ["sampled confidence", *_cells(assessment.sampled_confidence, share)],
        ["probability of shedding" + ", or worse" * bool(infeasible), *_cells(assessment.shed_probability, share)],
        ["expected shedding (MW)" + ", if feasible" * bool(infeasible), *_cells(assessment.expected_shed, power)],
    ]
    costs = [
        ["promised (the worst case)", money(assessment.operating_cost), ""],
        ["mean", *_cells(assessment.mean_cost, money)],
    ]
    if infeasible:
        risk.append([f"no feasible dispatch ({infeasible:,})", *_cells(assessment.infeasible_probability, share)])
        costs.append(["mean, if feasible", *_cells(assessment.mean_feasible_cost, money)])
    costs += [[f"{level:g} quantile", *_cells(each, money)] for level, each in assessment.quantiles.items()]
    lines = [
        [line.name + " (new)" * line.new, f"{line.from_bus} to {line.to_bus}", *_cells(line.probability, share)]
        for line in assessment.congested_lines[:_MOST_ROWS]
    ]
    buses = [
        [str(bus.bus), *_cells(bus.probability, share), *_cells(bus.expected_shed, power)]
        for bus in assessment.shedding_buses[:_MOST_ROWS]
    ]
    interval = "95% interval"
    tables = [
        Table(f"Risk over {assessment.samples:,} {kind}", ["", "estimate", interval], risk),
        Table(money.label("Operating cost"), ["", "estimate", interval], costs),
        Table("Lines most often at their limit", ["line", "buses", "probability", interval], lines, labels=2),
        Table("Buses that shed most", ["bus", "probability", interval, "mean MW", interval], buses),
    ]
    return [table for table in tables if table.rows]


def assessment_remarks(assessment: Assessment) -> list[str]:
    """What a reader should take from the tables, and what limits them."""
    promised, sampled, remarks = assessment.promised_confidence, assessment.sampled_confidence, []
    if math.isinf(assessment.operating_cost):
        remarks.append(
            "A scenario in the set has no feasible dispatch, so no cost is promised: the sampled confidence is the"
            " share that is feasible."
        )
    elif promised is not None and sampled.covers(promised):
        remarks.append("The promised confidence lies within the interval of the sampled one.")
    elif promised is not None:
        remarks.append(f"The cost holds {'less' if sampled.high < promised else 'more'} often than promised.")
    if assessment.effective_samples < 0.9 * assessment.samples:
        worth = f"{assessment.effective_samples:,.0f}"
        remarks.append(f"Nearby rows are alike, so the intervals are those of {worth} independent ones.")
    if assessment.samples < assessment.requested_samples:
        remarks.append(f"Stopped early, after {assessment.samples:,} of {assessment.requested_samples:,} scenarios.")
    return remarks


def comparison_tables(comparison: Comparison) -> list[Table]:
    """Costs and sampled confidence; then the quantiles, and the reasons of runs with no plan, if there are any."""
    keys, runs = comparison.headings, comparison.runs
    money = Money.suiting(run.result["total_cost"] for run in runs)
    costs, quantiles, levels = [], [], []
    mixed = len({run.status for run in runs}) > 1
    radius = "uncertainty.beta" not in keys or any(run.result.get("calibration") for run in runs)
    for run in runs:
        settings, result, sampled = [run.value(key) for key in keys], run.result, run.assessment
        row = [*settings, *[run.status] * mixed]
        row += ["n/a" if result["beta"] is None else f"{result['beta']:.2f}"] * radius
        row += [money(result[f"{part}_cost"]) for part in ("investment", "operating", "total")]
        if sampled is None:
            costs.append([*row, "n/a", "n/a"])
            continue
        costs.append([*row, share(sampled["sampled_confidence"]), "-".join(map(share, sampled["confidence_interval"]))])
        levels = list(sampled["quantiles"])
        # In an assessment's JSON, a cost is null only where it is infinite.
        values = [*sampled["quantiles"].values(), sampled["mean_cost"]]
        row = [money(math.inf if value is None else value) for value in values]
        quantiles.append([*settings, *row, share(sampled["shed_probability"])])
    names = list(keys.values())
    header = [*names, *["status"] * mixed, *["beta"] * radius, "investment", "operating", "total"]
    header += ["sampled confidence", "95% interval"]
    title = f"{money.label('Costs')}, and confidence over {comparison.samples:,} samples"
    tables = [Table(title if mixed else f"{title}; status: {runs[0].status}", header, costs, len(keys) + mixed)]
    if quantiles:
        title = money.label("Quantiles of the sampled operating cost")
        tables.append(Table(title, [*names, *levels, "mean", "shed probability"], quantiles, len(keys)))
    if reasons := [[*map(run.value, keys), run.reason] for run in runs if run.reason]:
        tables.append(Table("Runs with no plan", [*names, "reason"], reasons, len(keys) + 1))
    return tables


def plan_text(plan: dict[str, int] | None) -> str:
    return "" if plan is None else ", ".join(f"{name} x{count}" for name, count in plan.items()) or "nothing"


def comparison_csv(comparison: Comparison) -> str:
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
        ]
        for run, figures in zip(comparison.runs, sampled, strict=True)
    ]
    return to_csv([*comparison.headings, *solved, *columns, "plan", "reason"], rows)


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
