"""Writes the files of a report: tables, pictures, and one HTML page that needs no other file."""

from __future__ import annotations

import math
import os
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, warn
from ...core.result import Status
from ..store.output import prepare_folder, write_atomic
from ..words import percent
from . import statements
from .charts import plot_bounds, plot_costs
from .html_page import picture, short_name, write_page
from .network import plot_network
from .tables import assessment_remarks, assessment_tables, power
from .text import Money, Table, to_csv

if TYPE_CHECKING:
    from ..answer import Answer
    from ..assessment import Assessment

#: Every file that `write_report` may write.
FILES = ("plan.csv", "expanded.m", "network.png", "bounds.png", "costs.png", "report.html")
_PLAN_COLUMNS = ("name", "circuits", "from_bus", "to_bus", "capacity", "cost")
_MOST_ROWS = 25


def write_report(answer: Answer, folder: str | os.PathLike[str], assessment: Assessment | None = None) -> list[Path]:
    """Write those of plan.csv, expanded.m, network.png, bounds.png, costs.png and report.html that apply.

    Earlier files of these names are replaced or removed. Returns the files written.
    """
    folder = prepare_folder(folder, FILES, overwrite=True)
    study, result = answer.study, answer.result
    inputs = {os.path.realpath(file) for file in study.files}
    for name in FILES:
        if os.path.realpath(folder / name) in inputs:
            raise InputError("is an input of this study; choose another folder for the results", folder / name)
    for name in FILES:
        (folder / name).unlink(missing_ok=True)
    built = _built(answer)
    if result.plan is not None:
        write_atomic(folder / "plan.csv", to_csv(_PLAN_COLUMNS, built))
        _write_case(answer, result.plan, folder / "expanded.m")
    sections: dict[str, list[Any]] = {
        "Result": [*_claims(answer, assessment), _summary(answer)],
        "Plan": [*_plan(answer, built), picture(plot_network(answer), folder / "network.png", "The network")],
    }
    if assessment is not None:
        costs = picture(plot_costs({"this plan": assessment}), folder / "costs.png", "Distribution of the cost")
        sections["Risk"] = [*assessment_remarks(answer, assessment), *assessment_tables(answer, assessment), costs]
    sections[statements.scenario_title(answer)] = list(_worst_case(answer))
    if not answer.given_plan and any(math.isfinite(step.lower_bound) for step in result.history):
        sections["Convergence"] = [picture(plot_bounds(answer), folder / "bounds.png", "Bounds by iteration")]
    sections["Settings"] = [Table("", ["key", "value"], list(_flat(study.settings.to_dict())), labels=2)]
    if answer.calibration is not None:
        sections["Settings"].insert(0, "These give the answer directly: their beta is where the calibration ended.")
    kind = (
        "Expansion plan" if not answer.given_plan else "Assessment of a plan" if assessment else "Evaluation of a plan"
    )
    status = (assessment and assessment.stopped) or result.status
    # Beside a given plan, "optimal" would be read as praise of the plan.
    badge = "cost proven" if not answer.is_robust and status is Status.OPTIMAL else status
    write_page(folder, f"{kind}: {short_name(study.path)}", badge, sections)
    return [folder / name for name in FILES if (folder / name).exists()]


def _write_case(answer: Answer, plan: Floats, path: Path) -> None:
    from ...grid.formats.matpower.writer import write_case

    try:
        write_case(answer.study.problem.network, plan, path)
    except InputError as error:
        warn(f"was not written: {error}", path)


def _built(answer: Answer) -> list[tuple[str, int, int, int, float, float]]:
    network, plan = answer.study.problem.network, answer.result.plan
    lines, numbers = network.candidates.lines, network.bus_numbers
    return [
        (
            *(lines.names[row], count, int(numbers[lines.from_bus[row]]), int(numbers[lines.to_bus[row]])),
            *(float(lines.capacity[row]), count * float(network.candidates.cost[row])),
        )
        for row, count in enumerate([] if plan is None else np.round(plan).astype(int).tolist())
        if count
    ]


def _claims(answer: Answer, assessment: Assessment | None) -> Iterator[str]:
    title, meaning = statements.verdict(answer)
    if assessment is not None and assessment.stopped:
        cause = "An interruption" if assessment.stopped is Status.INTERRUPTED else "The time limit"
        yield f"{cause} ended the sampling after {assessment.samples:,} of {assessment.requested_samples:,} scenarios."
        yield f"Before that: {meaning}."
    else:
        yield f"{title}: {meaning}."
    yield from filter(None, [statements.advice(answer), statements.uncertainty_statement(answer)])
    yield from statements.method_statements(answer)
    yield from statements.limit_statements(answer)
    yield from statements.notes(answer)


def _summary(answer: Answer) -> Table:
    result, study, money = answer.result, answer.study, Money()
    rows = []
    if result.plan is not None:
        known = math.isfinite(result.operating_cost) or result.status is Status.INFEASIBLE
        operating = f"operating cost over {study.problem.weight:,g} h"
        operating += f" in the {statements.worst_case_words(answer)}" * bool(study.names)
        rows += [["investment", money(result.investment_cost)]]
        rows += [[operating, money(result.operating_cost)], ["total", money(result.total_cost)]] * known
    if math.isfinite(result.lower_bound) and answer.is_robust:
        rows.append([f"lower bound on any plan{statements.scope(answer)}", money(result.lower_bound)])
        rows += [["gap", percent(result.gap)]] * math.isfinite(result.gap)
    if math.isfinite(result.total_cost):
        bound = "not proven" if result.upper_bound is None else money(result.upper_bound)
        rows.append(["upper bound on this plan's total", bound])
    if study.beta is not None:
        rows.append(["beta", f"{study.beta:.4f}"])
    rows += [["iterations", str(result.iterations)]] * (bool(result.iterations) and not answer.given_plan)
    seconds = "seconds to find the worst case" if answer.given_plan and study.names else "seconds"
    return Table("", ["", "value"], [*rows, [seconds, f"{result.seconds:.1f}"]])


def _plan(answer: Answer, built: list[tuple[str, int, int, int, float, float]]) -> Iterator[Any]:
    if not built:
        yield "There is no plan." if answer.result.plan is None else "Nothing is built."
        return
    rows = [
        [
            name,
            f"{start} to {end}",
            str(count),
            power(capacity) if math.isfinite(capacity) else "no limit",
            Money()(cost),
        ]
        for name, count, start, end, capacity, cost in built
    ]
    yield Table("", ["candidate", "buses", "circuits", "MW each", "cost"], rows, labels=2)


def _worst_case(answer: Answer) -> Iterator[Any]:
    def table(title: str, header: list[str], rows: list[list[str]], labels: int = 1) -> Iterator[Table]:
        if rows:
            cut = f" (the first {_MOST_ROWS} of {len(rows):,})" * (len(rows) > _MOST_ROWS)
            yield Table(title + cut, header, rows[:_MOST_ROWS], labels)

    yield from statements.imbalance_statements(answer)
    if answer.operation is not None and not answer.shedding:
        yield "No load is shed."
    yield from table("Load shed", ["load", "MW"], [[name, power(shed)] for name, shed in answer.shedding.items()])
    full = [
        [line["name"] + " (new)" * line["new"], f"{line['from_bus']} to {line['to_bus']}", power(line["flow"])]
        for line in answer.congested_lines
    ]
    yield from table("Lines at their limit", ["line", "buses", "flow, MW"], full, labels=2)
    point, given, names = answer.result.worst_case, answer.study.distribution, answer.study.names
    if point is not None and given is not None:
        rows = []
        for row in np.argsort(-np.abs(point - given.mean), kind="stable").tolist():
            away = f"{(point[row] - given.mean[row]) / given.std[row]:+.2f}" if given.std[row] else ""
            rows.append([names[row], power(given.mean.item(row)), power(point.item(row)), away])
        header = ["parameter", "mean, MW", "in this scenario, MW", "standard deviations"]
        yield from table("Parameters, by their MW from the mean", header, rows)


def _flat(settings: Mapping[Any, Any], prefix: str = "") -> Iterator[list[str]]:
    for key, value in settings.items():
        if isinstance(value, list) and value and isinstance(value[0], Mapping):
            value = dict(enumerate(value))
        if isinstance(value, Mapping):
            yield from _flat(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
            yield [f"{prefix}{key}", text.lower() if isinstance(value, bool) else text]
