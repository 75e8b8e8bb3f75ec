"""The tables of an assessment, for the terminal, LaTeX and HTML alike."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from .. import words
from ..words import counted, figure, sentence, share
from .statements import worst_case_words
from .text import Money, Table

if TYPE_CHECKING:
    from ...risk.statistics import Estimate
    from ..answer import Answer
    from ..assessment import Assessment
    from ..saved_promise import SavedPromise

_MOST_ROWS = 8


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
