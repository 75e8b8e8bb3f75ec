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
from .description import print_trimmed
from .words import clean, counted, listed, megawatts, money, percent

if TYPE_CHECKING:
    from ..studies import Answer

_COLOURS = {Status.OPTIMAL: "green", Status.CONVERGED: "green", Status.INFEASIBLE: "red"}


def print_answer(console: Console, answer: Answer, out: Path | None = None) -> None:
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
    section(_scenario_title(answer), *_scenario(answer), *_operation(answer))
    section("Notes", *(f"{note[:1].upper()}{note[1:].removesuffix('.')}." for note in answer.result.notes))
    title, meaning = _verdict(answer)
    print_trimmed(console, Text.assemble((title, f"bold {_COLOURS.get(answer.status, 'yellow')}"), f": {meaning}"))
    if out is not None:
        again = answer.status in (Status.TIME_LIMIT, Status.INTERRUPTED) and not answer.given_plan
        console.print(clean(f"Results are in {out}{'; add --resume to go on' * again}."), soft_wrap=True)


def _plan(answer: Answer) -> Table:
    network = answer.study.problem.network
    lines, buses = network.candidates.lines, network.bus_numbers
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column("line", overflow="fold")
    for heading in ("from bus", "to bus", "circuits", "MW each", "cost"):
        table.add_column(heading, justify="right", no_wrap=True)
    for name, circuits in answer.plan.items():
        row = lines.names.index(name)
        capacity = f"{lines.capacity[row]:,g}" if math.isfinite(lines.capacity[row]) else "no limit"
        ends = str(buses[lines.from_bus[row]]), str(buses[lines.to_bus[row]])
        table.add_row(clean(name), *ends, str(circuits), capacity, money(circuits * network.candidates.cost[row]))
    return table


def _costs(answer: Answer) -> Table:
    table = Table.grid(padding=(0, 2))
    table.add_column(no_wrap=True)
    table.add_column(justify="right", no_wrap=True)
    table.add_column(style="dim")
    study, hours = answer.study, answer.study.problem.weight
    case = "" if not study.names else " in the worst case" + " found" * (answer.status is not Status.OPTIMAL)
    table.add_row("Investment", money(answer.investment_cost))
    table.add_row(
        "Operation", money(answer.operating_cost), f"{hours:,g} h at {money(answer.operating_cost / hours)}{case}"
    )
    table.add_row(Text("Total", "bold"), Text(money(answer.total_cost), "bold"))
    if not math.isfinite(answer.lower_bound):
        table.add_row("Lower bound", "none", "the run stopped before there was one")
    elif not answer.given_plan:
        table.add_row("Lower bound", money(answer.lower_bound), f"no plan costs less; gap {percent(answer.gap)}")
    if answer.upper_bound is not None:
        remark = f"this plan costs no more; proven gap {percent(answer.result.proven_gap)}"
        table.add_row("Upper bound", money(answer.upper_bound), remark)
    else:
        table.add_row("Upper bound", "none", "a worse case may exist" if study.names else "")
    return table


def _scenario_title(answer: Answer) -> str:
    if not answer.study.names:
        return "Dispatch"
    if answer.status is Status.INFEASIBLE:
        return "The scenario that shows it"
    beta = "" if answer.study.beta is None else f", at beta {answer.study.beta:.4g}"
    return f"Worst case{' found' * (answer.status is not Status.OPTIMAL)}{beta}"


def _scenario(answer: Answer) -> Iterator[str]:
    point, distribution = answer.result.worst_case, answer.study.distribution
    if point is None or distribution is None:
        return
    parameters, means = answer.study.problem.parameters, distribution.mean
    moves = point - means
    for is_load, subject, noun in ((True, "Demand", "load"), (False, "Capacity", "unit")):
        rows = [row for row, parameter in enumerate(parameters) if parameter.is_load == is_load]
        if not rows:
            continue
        whose = parameters[rows[0]].name if len(rows) == 1 else f"the {len(rows):,} uncertain {noun}s"
        sentence = (
            f"{subject} of {whose} is {megawatts(point[rows].sum())}, {_against(moves[rows].sum(), means[rows].sum())}."
        )
        largest = [row for row in sorted(rows, key=lambda row: -abs(moves[row]))[:3] if abs(moves[row]) >= 0.05]
        if len(rows) > 1 and largest:
            sentence += (
                f" Largest moves in MW: {listed([f'{parameters[row].name} ({moves[row]:+,.1f})' for row in largest])}."
            )
        yield sentence
    for side in ("lower", "upper"):
        if held := [name for name, bound in answer.active_bounds.items() if bound == side]:
            yield f"The {side} physical bound holds back {listed(held)}."


def _against(move: float, mean: float) -> str:
    if abs(move) <= 1e-6 * max(mean, 1.0):
        return "as on average"
    return f"{percent(abs(move) / mean) if mean else megawatts(abs(move))} {'above' if move > 0 else 'below'} the mean"


def _operation(answer: Answer) -> Iterator[str]:
    if answer.operation is None:
        return
    shed = {name.replace("load:", "bus "): amount for name, amount in answer.shedding.items()}
    if len(shed) > 1:
        places = listed([f"{bus} ({amount:,.1f})" for bus, amount in shed.items()])
        yield f"{megawatts(sum(shed.values()))} of load is shed, at {places}."
    else:
        yield next(
            (f"{megawatts(amount)} of load is shed, at {bus}." for bus, amount in shed.items()), "No load is shed."
        )
    ends = Counter(tuple(sorted((line["from_bus"], line["to_bus"]))) for line in answer.congested_lines)
    full = [f"{a}-{b}" + (f" (×{circuits})" if circuits > 1 else "") for (a, b), circuits in sorted(ends.items())]
    yield f"Lines at their limit: {listed(full, 6)}." if full else "No line is at its limit."
    maxima = answer.result.maxima
    if len(maxima) > 1 and any(found.residual is not None for found in maxima):
        starts = sum(found.hits for found in maxima)
        yield f"The search met {len(maxima)} local maxima; {maxima[0].hits} of {starts} starts led to the highest."


def _verdict(answer: Answer) -> tuple[str, str]:
    result, settings = answer.result, answer.study.settings
    effort = f"{result.seconds:,.1f} s"
    effort = f"({effort})" if answer.given_plan else f"({counted(result.iterations, 'iteration')}, {effort})"
    gap = percent(max(settings.solve.gap, result.proven_gap or 0.0))
    if answer.status is Status.OPTIMAL:
        if answer.given_plan:
            return "Proven", f"this plan's total is exact to within {gap} {effort}."
        return "Optimal", f"proven to within {gap} {effort}."
    if answer.status is Status.CONVERGED:
        meaning = "the search has ended" if answer.given_plan else "the gap is closed against the worst case found"
        if answer.upper_bound is not None:
            return "Converged", f"{meaning}, and the proven gap is {percent(result.proven_gap)} {effort}."
        advice = "" if settings.solve.certify else "\nFor a proof, add --set solve.certify=true."
        return "Converged", f"{meaning} {effort}.{advice}"
    if answer.status is Status.INFEASIBLE:
        who = "this plan has no" if answer.given_plan else "no plan has a"
        limits = ["planning.budget"] * (settings.planning.budget is not None and not answer.given_plan)
        limits += ["network.min_output"] * settings.network.min_output
        causes = listed([*limits, "fixed injections (negative loads, shunts)", "phase shifts"])
        where = " in every scenario" if answer.study.names and not answer.given_plan else ""
        return "Infeasible", f"{who} feasible dispatch{where}, even with load shed {effort}.\nLook at {causes}."
    if answer.status is Status.STALLED:
        return "Stalled", f"the solver's precision cannot reach a gap of {gap}; the plan and the bounds hold {effort}."
    title = "Interrupted" if answer.status is Status.INTERRUPTED else "Time limit"
    if not math.isfinite(answer.total_cost):
        return title, f"stopped before {'a scenario was priced' if answer.given_plan else 'a plan was found'} {effort}."
    return title, f"this is the {'worst case' if answer.given_plan else 'best plan'} found so far {effort}."
