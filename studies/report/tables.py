"""The tables of an assessment and of a comparison, for the terminal, LaTeX and HTML alike."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ...core.result import Status
from .. import words
from ..words import counted, figure, sentence, share
from .statements import worst_case_words
from .text import Money, Table, to_csv

if TYPE_CHECKING:
    from ..answer import Answer
    from ..assessment import Assessment
    from ..assessment_statistics import Estimate
    from ..comparison_runs import Comparison
    from ..saved_promise import SavedPromise

_MOST_ROWS = 8
_CAVEATS: dict[str, str] = {
    Status.CONVERGED: "The operating cost is that of the worst case found, and a worse one may exist.",
    Status.TIME_LIMIT: "The time limit ended the solve, so the figures are the best so far.",
    Status.STALLED: "The solver's precision does not allow the gap that was asked for.",
}


def power(value: float) -> str:
    return figure(value, 3, 2)


def _cells(estimate: Estimate, show: Callable[[float], str]) -> list[str]:
    ends = [show(end) if math.isfinite(end) else "unbounded" for end in (estimate.low, estimate.high)]
    return [show(estimate.value), "" if estimate.low == math.inf or math.isnan(estimate.value) else " to ".join(ends)]


def _other_promise(assessment: Assessment) -> tuple[SavedPromise, Estimate] | None:
    """The saved result's promise and how often it holds, unless it is the present one."""
    saved, held = assessment.saved, assessment.saved_confidence
    if saved is None or held is None:
        return None
    same = not saved.settings_differ and math.isclose(saved.operating_cost, assessment.operating_cost, rel_tol=1e-6)
    return None if same else (saved, held)


def assessment_tables(answer: Answer, assessment: Assessment) -> list[Table]:
    money = Money.suiting([assessment.operating_cost, *(each.value for each in assessment.quantiles.values())])
    promised, infeasible = assessment.promised_confidence, assessment.infeasible_samples
    kind = "observation" if assessment.seed is None else "sample"
    other, promises = _other_promise(assessment), math.isfinite(assessment.operating_cost)
    whose = ", this study" * bool(other)
    risk = [[f"promised confidence{whose}", share(promised), ""]] if promised is not None and promises else []
    held = f"sampled confidence{whose}" if promises else "share with a feasible dispatch"
    risk.append([held, *_cells(assessment.sampled_confidence, share)])
    costs = [[f"promised{whose} (the {worst_case_words(answer)})", money(assessment.operating_cost), ""]] * promises
    if other:
        saved, saved_confidence = other
        if saved.promised_confidence is not None:
            risk.append(["promised confidence, saved result", share(saved.promised_confidence), ""])
        risk.append(["sampled confidence, saved result", *_cells(saved_confidence, share)])
        hours = f" (for {saved.hours:,g} h)" * (saved.hours != answer.study.problem.weight)
        costs.append([f"promised, saved result{hours}", money(saved.operating_cost), ""])
    risk += [
        ["probability of shedding" + ", or worse" * bool(infeasible), *_cells(assessment.shed_probability, share)],
        ["expected shedding (MW)" + ", if feasible" * bool(infeasible), *_cells(assessment.expected_shed, power)],
    ]
    costs.append(["mean", *_cells(assessment.mean_cost, money)])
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
        Table(f"Risk over {counted(assessment.samples, kind)}", ["", "estimate", interval], risk),
        Table(money.label("Operating cost"), ["", "estimate", interval], costs),
        Table("Lines most often at their limit", ["line", "buses", "probability", interval], lines, labels=2),
        Table("Buses that shed most", ["bus", "probability", interval, "mean MW", interval], buses),
    ]
    return [table for table in tables if table.rows]


def assessment_remarks(answer: Answer, assessment: Assessment) -> list[str]:
    """What a reader should take from the tables, and what limits them."""
    promised, sampled, remarks = assessment.promised_confidence, assessment.sampled_confidence, []
    if other := _other_promise(assessment):
        saved, held = other
        if saved.settings_differ:
            remarks.append(sentence(saved.difference))
        else:
            remarks.append("The search found another worst case than that of the saved result.")
        remarks.append(
            f"The saved result promised an operating cost of {words.money(saved.operating_cost)}, which holds in"
            f" {share(held.value)} of this study's scenarios{_against(held, saved.promised_confidence, ': ')}."
        )
    if math.isinf(assessment.operating_cost):
        remarks.append("This study promises no cost for the plan, as it has no finite worst case.")
    elif other:
        remarks.append(
            f"This study promises {words.money(assessment.operating_cost)} for the same plan, which holds in"
            f" {share(sampled.value)}{_against(sampled, promised, ': ')}."
        )
    elif promised is not None:
        remarks.append(f"The cost holds{_against(sampled, promised, ' ')}.")
    uncertainty = answer.study.uncertainty
    if assessment.seed is not None and uncertainty is not None and uncertainty.members() is not None:
        remarks.append("The samples come from the study's distribution, and not from the scenarios of its set.")
    if assessment.effective_samples < 0.9 * assessment.samples:
        worth = f"{assessment.effective_samples:,.0f}"
        remarks.append(f"Nearby rows are alike, so the intervals are those of {worth} independent ones.")
    if assessment.samples < assessment.requested_samples:
        remarks.append(f"Stopped early, after {assessment.samples:,} of {assessment.requested_samples:,} scenarios.")
    return remarks


def _against(sampled: Estimate, promised: float | None, joint: str) -> str:
    if promised is None:
        return ""
    if sampled.covers(promised):
        return f"{joint}as often as promised, as far as the 95% interval can tell"
    return f"{joint}{'less' if sampled.high < promised else 'more'} often than promised"


def comparison_notes(comparison: Comparison) -> list[list[str]]:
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


def comparison_tables(comparison: Comparison) -> list[Table]:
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
