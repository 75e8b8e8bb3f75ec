"""An answer about a grid: lines to build, demand and capacity in MW, shedding and congestion."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ....core.errors import InputError, warn
from ....core.result import Status
from ...kinds.grid import negligible_power
from ...words import listed, megawatts, money, percent, power, share
from ..text import Money, Table
from .view import Parts, View, estimate_cells, first_rows, held_at_bounds

if TYPE_CHECKING:
    from ....grid import ExpansionProblem
    from ...answer import Answer
    from ...assessment import Assessment

_MOST_PARAMETERS, _MOST_PLACES = 12, 8


def _finer(value: float) -> str:
    return power(value, 2)


def _against(move: float, mean: float, slack: float) -> str:
    if abs(move) <= max(1e-6 * abs(mean), slack):
        return "equal to the mean"
    return (
        f"{percent(abs(move) / mean) if mean > 0 else megawatts(abs(move))} {'above' if move > 0 else 'below'} the mean"
    )


class GridView(View):
    plan_heading, title, empty_plan = "Lines to build", "Expansion plan", "Nothing is built."
    plan_columns = ("name", "circuits", "from_bus", "to_bus", "capacity", "cost")
    despite, has_map = ", even with load shed", True

    def __init__(self, answer: Answer) -> None:
        super().__init__(answer)
        self.problem: ExpansionProblem = answer.study.problem
        self.network = self.problem.network

    def hours(self) -> float:
        return self.problem.weight

    def plan_rows(self) -> list[tuple[str, int, int, int, float, float]]:
        candidates, numbers, plan = self.network.candidates, self.network.bus_numbers, self.answer.result.plan
        lines = candidates.lines
        return [
            (
                *(lines.names[row], count, int(numbers[lines.from_bus[row]]), int(numbers[lines.to_bus[row]])),
                *(float(lines.capacity[row]), count * float(candidates.cost[row])),
            )
            for row, count in enumerate([] if plan is None else np.round(plan).astype(int).tolist())
            if count
        ]

    def brief_plan(self) -> Parts:
        rows = [
            [name, str(start), str(end), str(count), power(most, 0) if most < math.inf else "no limit", money(cost)]
            for name, count, start, end, most, cost in self.plan_rows()
        ]
        yield Table("", ["line", "from bus", "to bus", "circuits", "MW each", "cost"], rows) if rows else "None."

    def full_plan(self) -> Table:
        rows = [
            [name, f"{start} to {end}", str(count), _finer(most) if most < math.inf else "no limit", Money()(cost)]
            for name, count, start, end, most, cost in self.plan_rows()
        ]
        return Table("", ["candidate", "buses", "circuits", "MW each", "cost"], rows, labels=2)

    def write_files(self, folder: Path) -> None:
        from ....grid.formats.matpower.writer import write_case

        assert self.answer.result.plan is not None
        try:
            write_case(self.network, self.answer.result.plan, folder / "expanded.m")
        except InputError as error:
            warn(f"was not written: {error}", folder / "expanded.m")

    def _at_most_circuits(self) -> list[str]:
        candidates, plan = self.network.candidates, self.answer.result.plan
        full = [] if plan is None else np.flatnonzero((plan > 0.5) & (plan > candidates.max_circuits - 0.5))
        return [candidates.lines.names[row] for row in full]

    def limits(self) -> Iterator[str]:
        if self.answer.given_plan:
            return
        candidates, budget = self.network.candidates, self.problem.budget
        if not len(candidates):
            yield "There are no candidates, so nothing can be built."
        elif budget is not None and budget >= candidates.cost @ candidates.max_circuits:
            yield f"The budget of {money(budget)} would pay for every candidate."
        elif budget is not None:
            chance = "; a larger one may allow a lower total" * math.isfinite(self.answer.total_cost)
            yield f"The investment is limited to a budget of {money(budget)}{chance}."
        if full := self._at_most_circuits():
            has, its = ("has", "its") if len(full) == 1 else ("have", "their")
            yield f"{listed(full)} {has} all the circuits that {its} max_circuits allows; more may allow a lower total."

    def scope(self) -> str:
        limits = ["the budget"] * (self.problem.budget is not None) + ["max_circuits"] * bool(self._at_most_circuits())
        return f" within {listed(limits)}" if limits else ""

    def brief_scenario(self) -> Parts:
        answer = self.answer
        point, distribution = answer.result.worst_case, answer.study.distribution
        if point is None or distribution is None:
            return
        parameters, means = self.problem.parameters, distribution.mean
        moves, slack = point - means, negligible_power(self.network)
        for is_load, subject, noun in ((True, "Demand", "load"), (False, "Capacity", "unit")):
            rows = [row for row, parameter in enumerate(parameters) if parameter.is_load == is_load]
            if not rows:
                continue
            whose = parameters[rows[0]].name if len(rows) == 1 else f"the {len(rows):,} uncertain {noun}s"
            against = _against(moves[rows].sum(), means[rows].sum(), slack)
            sentence = f"{subject} of {whose} is {megawatts(point[rows].sum())}, {against}."
            largest = [
                row for row in sorted(rows, key=lambda row: -abs(moves[row]))[:3] if abs(moves[row]) > 10 * slack
            ]
            if len(rows) > 1 and largest and answer.status is not Status.INFEASIBLE:
                named = [f"{parameters[row].name} ({'+' * bool(moves[row] > 0)}{power(moves[row])})" for row in largest]
                sentence += f" Largest moves in MW: {listed(named)}."
            yield sentence
        yield from held_at_bounds(answer)
        if answer.status is Status.INFEASIBLE and len(point) > 1:
            rows = sorted(range(len(point)), key=lambda row: -abs(moves[row]))[:_MOST_PARAMETERS]
            cells = [[answer.study.names[row], power(point[row]), power(means[row])] for row in rows]
            yield Table("", ["parameter", "MW", "mean"], cells)
            if len(point) > _MOST_PARAMETERS:
                yield f"With --json, worst_case has all {len(point):,}."

    def brief_operation(self) -> Parts:
        answer = self.answer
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

    def full_scenario(self) -> Parts:
        answer = self.answer
        if answer.operation is not None and not answer.shedding:
            yield "No load is shed."
        shed = [[name, _finer(amount)] for name, amount in answer.shedding.items()]
        yield from first_rows("Load shed", ["load", "MW"], shed)
        full = [
            [line["name"] + " (new)" * line["new"], f"{line['from_bus']} to {line['to_bus']}", _finer(line["flow"])]
            for line in answer.congested_lines
        ]
        yield from first_rows("Lines at their limit", ["line", "buses", "flow, MW"], full, labels=2)
        point, given, names = answer.result.worst_case, answer.study.distribution, answer.study.names
        if point is not None and given is not None:
            rows = []
            for row in np.argsort(-np.abs(point - given.mean), kind="stable").tolist():
                away = f"{(point[row] - given.mean[row]) / given.std[row]:+.2f}" if given.std[row] else ""
                rows.append([names[row], _finer(given.mean.item(row)), _finer(point.item(row)), away])
            header = ["parameter", "mean, MW", "in this scenario, MW", "standard deviations"]
            yield from first_rows("Parameters, by their MW from the mean", header, rows)

    def infeasibility(self) -> Iterator[str]:
        problem, point = self.problem, self.answer.result.worst_case
        network, units = problem.network, problem.network.generators
        demand, capacity = network.demand.copy(), units.capacity.copy()
        floor, slack = np.bincount(units.unit, units.lower, len(units)), negligible_power(network)
        for parameter, value in zip(problem.parameters, () if point is None else point, strict=True):
            (demand if parameter.is_load else capacity)[parameter.index] = value
        if short := [units.names[unit][-1] for unit in np.flatnonzero(capacity < floor - slack)]:
            yield f"The capacity is below the least output for {listed(short)}."
        fixed = float(network.fixed_demand.sum())
        if floor.sum() > demand.sum() + fixed + slack:
            least, most = megawatts(floor.sum()), megawatts(demand.sum() + fixed)
            excess = megawatts(floor.sum() - demand.sum() - fixed)
            yield f"The units must produce at least {least}, which is {excess} more than the whole demand of {most}."
        elif fixed > capacity.sum() + slack:
            most = megawatts(capacity.sum())
            yield f"The demand that cannot be shed, {megawatts(fixed)}, exceeds the capacity, {most}."

    def causes(self) -> Iterator[str]:
        answer, problem, network = self.answer, self.problem, self.network
        if (network.generators.lower > 0).any():
            given = answer.study.settings.network
            yield "network.min_output" if given and given.min_output else "the units with a fixed output"
        if network.fixed_demand.any() or (network.generators.upper < 0).any():
            yield "the fixed injections (negative loads, shunts)"
        if network.lines.shift.any() or network.candidates.lines.shift.any():
            yield "the phase shifts"
        if not (answer.given_plan or answer.is_robust):
            yield "method.name"
        if not answer.given_plan and len(network.candidates):
            yield "the candidates with their max_circuits"
            if problem.budget is not None:
                yield "planning.budget"

    def risk_rows(self, assessment: Assessment) -> list[list[str]]:
        chance, amount, failed = assessment.shed_probability, assessment.expected_shed, assessment.infeasible_samples
        assert chance is not None and amount is not None
        return [
            ["probability of shedding" + ", or worse" * bool(failed), *estimate_cells(chance, share)],
            ["expected shedding (MW)" + ", if feasible" * bool(failed), *estimate_cells(amount, _finer)],
        ]

    def risk_tables(self, assessment: Assessment) -> list[Table]:
        lines = [
            [
                line.name + " (new)" * line.new,
                f"{line.from_bus} to {line.to_bus}",
                *estimate_cells(line.probability, share),
            ]
            for line in assessment.congested_lines[:_MOST_PLACES]
        ]
        buses = [
            [str(bus.bus), *estimate_cells(bus.probability, share), *estimate_cells(bus.expected_shed, _finer)]
            for bus in assessment.shedding_buses[:_MOST_PLACES]
        ]
        interval = "95% interval"
        return [
            Table("Lines most often at their limit", ["line", "buses", "probability", interval], lines, labels=2),
            Table("Buses that shed most", ["bus", "probability", interval, "mean MW", interval], buses),
        ]
