"""An answer in plain words."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from rich.console import Console
from rich.table import Table
from rich.text import Text

from ..core import Status
from ..studies.precision import negligible_power
from ..studies.report import statements
from ..studies.words import counted, listed, megawatts, money, percent, power
from .description import print_trimmed
from .words import clean

if TYPE_CHECKING:
    from ..studies import Answer

_COLOURS = {Status.OPTIMAL: "green", Status.CONVERGED: "green", Status.INFEASIBLE: "red"}
_MOST_PARAMETERS = 12


def print_answer(console: Console, answer: Answer, out: Path | None = None, resuming: str = "") -> None:
    """`resuming` says how to go on with a run that was stopped."""

    def section(title: str, *parts: Table | str) -> None:
        if parts:
            console.print(title, style="bold")
            for part in parts:
                print_trimmed(console, Text(clean(part)) if isinstance(part, str) else part, indent=2)
            console.print()

    if answer.result.plan is not None:
        section("Plan" if answer.given_plan else "Lines to build", _plan(answer) if answer.plan else "None.")
        if math.isfinite(answer.total_cost):
            section("Costs", _costs(answer))
    section(
        "Study",
        statements.uncertainty_statement(answer),
        *statements.method_statements(answer),
        *statements.limit_statements(answer),
    )
    details = [*_values(answer), *statements.imbalance_statements(answer), *_operation(answer)]
    section(statements.scenario_title(answer), *_scenario(answer), *details)
    section("Notes", *statements.notes(answer))
    title, meaning = statements.verdict(answer)
    effort = f"{counted(answer.result.iterations, 'iteration')}, " * (not answer.given_plan)
    heading = (title, f"bold {_COLOURS.get(answer.status, 'yellow')}")
    print_trimmed(console, Text.assemble(heading, f": {meaning} ({effort}{answer.result.seconds:,.1f} s)."))
    if advice := statements.advice(answer):
        print_trimmed(console, Text(advice))
    if out is not None:
        again = bool(resuming) and answer.status in (Status.TIME_LIMIT, Status.INTERRUPTED)
        console.print(clean(f"Results are in {out}{f'; {resuming} to go on' * again}."), soft_wrap=True)


def _plan(answer: Answer) -> Table:
    network = answer.study.problem.network
    lines, buses = network.candidates.lines, network.bus_numbers
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("line", overflow="fold")
    for heading in ("from bus", "to bus", "circuits", "MW each", "cost"):
        table.add_column(heading, justify="right", no_wrap=True)
    for name, circuits in answer.plan.items():
        row = lines.names.index(name)
        capacity = power(lines.capacity[row], 0) if math.isfinite(lines.capacity[row]) else "no limit"
        ends = str(buses[lines.from_bus[row]]), str(buses[lines.to_bus[row]])
        table.add_row(clean(name), *ends, str(circuits), capacity, money(circuits * network.candidates.cost[row]))
    return table


def _costs(answer: Answer) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(justify="right", no_wrap=True)
    table.add_column(style="dim")
    study, hours = answer.study, answer.study.problem.weight
    case = f" in the {statements.worst_case_words(answer)}" * bool(study.names)
    table.add_row("Investment", money(answer.investment_cost))
    table.add_row(
        "Operation", money(answer.operating_cost), f"{hours:,g} h at {money(answer.operating_cost / hours)}{case}"
    )
    table.add_row(Text("Total", "bold"), Text(money(answer.total_cost), "bold"))
    if answer.is_robust and math.isfinite(answer.lower_bound):
        remark = f"no plan{statements.scope(answer)} costs less; gap {percent(answer.gap)}"
        table.add_row("Lower bound", money(answer.lower_bound), remark)
    elif answer.is_robust:
        table.add_row("Lower bound", "none", "the run ended without one")
    if answer.upper_bound is not None:
        gap = f"; proven gap {percent(answer.result.proven_gap)}" * math.isfinite(answer.lower_bound)
        remark = f"this plan costs no more{gap}"
        table.add_row("Upper bound", money(answer.upper_bound), remark)
    else:
        table.add_row("Upper bound", "none", "a worse case may exist" if study.names else "")
    return table


def _scenario(answer: Answer) -> Iterator[str]:
    point, distribution = answer.result.worst_case, answer.study.distribution
    if point is None or distribution is None:
        return
    parameters, means = answer.study.problem.parameters, distribution.mean
    moves, slack = point - means, negligible_power(answer.study.problem.network)
    for is_load, subject, noun in ((True, "Demand", "load"), (False, "Capacity", "unit")):
        rows = [row for row, parameter in enumerate(parameters) if parameter.is_load == is_load]
        if not rows:
            continue
        whose = parameters[rows[0]].name if len(rows) == 1 else f"the {len(rows):,} uncertain {noun}s"
        against = _against(moves[rows].sum(), means[rows].sum(), slack)
        sentence = f"{subject} of {whose} is {megawatts(point[rows].sum())}, {against}."
        largest = [row for row in sorted(rows, key=lambda row: -abs(moves[row]))[:3] if abs(moves[row]) > 10 * slack]
        if len(rows) > 1 and largest and answer.status is not Status.INFEASIBLE:
            named = [f"{parameters[row].name} ({'+' * bool(moves[row] > 0)}{power(moves[row])})" for row in largest]
            sentence += f" Largest moves in MW: {listed(named)}."
        yield sentence
    for side in ("lower", "upper"):
        if held := [name for name, bound in answer.active_bounds.items() if bound == side]:
            yield f"At the {side} physical bound: {listed(held)}."


def _values(answer: Answer) -> Iterator[Table | str]:
    """An infeasible scenario itself, with the parameters that are farthest from their means first."""
    point, given = answer.result.worst_case, answer.study.distribution
    if answer.status is not Status.INFEASIBLE or point is None or given is None or len(point) < 2:
        return
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("parameter", overflow="fold")
    for heading in ("MW", "mean"):
        table.add_column(heading, justify="right", no_wrap=True)
    for row in sorted(range(len(point)), key=lambda row: -abs(point[row] - given.mean[row]))[:_MOST_PARAMETERS]:
        table.add_row(clean(answer.study.names[row]), power(point[row]), power(given.mean[row]))
    yield table
    if len(point) > _MOST_PARAMETERS:
        yield f"With --json, worst_case has all {len(point):,}."


def _against(move: float, mean: float, slack: float) -> str:
    if abs(move) <= max(1e-6 * abs(mean), slack):
        return "equal to the mean"
    return (
        f"{percent(abs(move) / mean) if mean > 0 else megawatts(abs(move))} {'above' if move > 0 else 'below'} the mean"
    )


def _operation(answer: Answer) -> Iterator[str]:
    if answer.operation is None:
        return
    shed = {name.replace("load:", "bus "): amount for name, amount in answer.shedding.items()}
    if len(shed) > 1:
        places = listed([f"{bus} ({power(amount)})" for bus, amount in shed.items()])
        yield f"{megawatts(sum(shed.values()))} of load is shed, at {places}."
    else:
        yield next(
            (f"{megawatts(amount)} of load is shed, at {bus}." for bus, amount in shed.items()), "No load is shed."
        )
    ends = Counter(tuple(sorted((line["from_bus"], line["to_bus"]))) for line in answer.congested_lines)
    full = [f"{a}-{b}" + (f" (×{circuits})" if circuits > 1 else "") for (a, b), circuits in sorted(ends.items())]
    yield f"Lines at their limit, by their buses: {listed(full, 6)}." if full else "No line is at its limit."
    maxima = answer.result.maxima
    if len(maxima) > 1 and maxima[0].hits and any(found.residual is not None for found in maxima):
        starts = sum(found.hits for found in maxima)
        yield f"The search met {len(maxima)} local maxima; {maxima[0].hits} of {starts} starts led to the highest."
