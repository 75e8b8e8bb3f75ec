"""What sampling shows of a grid beyond its cost: where load is shed, and which lines are full."""

from __future__ import annotations

from typing import Any

import numpy as np
from attrs import frozen

from ...core.arrays import Floats, Indices
from ...grid.dispatch import Dispatch
from ...grid.network import Network
from ...risk import statistics
from ...risk.sampling import Tally
from ...risk.statistics import Estimate

_MOST_LISTED = 20
# The solvers' tolerance, relative to a line's capacity.
_FULL = 1 - 1e-6


@frozen
class Congestion:
    """How often a line is at its limit. The new circuits of one candidate count as one line."""

    name: str
    from_bus: int
    to_bus: int
    new: bool
    probability: Estimate


@frozen
class Shedding:
    """How often a bus sheds load, and the mean in MW."""

    bus: int
    probability: Estimate
    expected_shed: Estimate


def observe(no_shed: float, dispatch: Dispatch, points: Floats) -> Tally:
    """The series is the MW shed, NaN if infeasible. The sums are how often each line is full, how often each bus sheds,
    and the first three powers of what it sheds."""
    operation = dispatch.operate(points)
    shed = np.where(operation.shed > no_shed, operation.shed, 0.0)
    full = np.count_nonzero(np.abs(operation.flows) >= _FULL * dispatch.lines.capacity, axis=0)
    in_all = np.where(np.isfinite(operation.cost), shed.sum(axis=1), np.nan)
    sums = full, np.count_nonzero(shed, axis=0), statistics.power_sums(shed[in_all > 0])
    return Tally(operation.cost, (in_all,), sums)


def grid_figures(network: Network, plan: Floats, tally: Tally, inflation: float) -> dict[str, Any]:
    """The fields that an `Assessment` adds to a `Risk`, from what `observe` kept."""
    (shed,), (line_full, bus_sheds, bus_powers) = tally.series, tally.sums
    count, feasible = len(shed), np.isfinite(tally.cost)
    served, shedding = int(feasible.sum()), int(np.count_nonzero(shed > 0))

    def share(hits: Any) -> Estimate:
        return statistics.proportion(int(hits), count, inflation)

    def amount(estimate: Estimate) -> Estimate:
        return Estimate(estimate.value, max(estimate.low, 0.0), estimate.high)

    expected_shed = amount(statistics.mean(shed[feasible], inflation))
    if served and not shedding:
        # The samples do not show how much would be shed, so take it to be all.
        expected_shed = Estimate(0.0, 0.0, share(0).high * float(network.demand.sum()))
    return {
        "shed_probability": share(shedding + count - served),
        "expected_shed": expected_shed,
        "congested_lines": _congested(network, plan, line_full, count, inflation),
        "shedding_buses": tuple(
            Shedding(
                int(network.bus_numbers[bus]),
                share(bus_sheds[bus]),
                amount(statistics.mean_from_sums(bus_powers[:, bus], served, inflation)),
            )
            for bus in np.argsort(-bus_powers[0], kind="stable")[:_MOST_LISTED]
            if bus_sheds[bus]
        ),
    }


def _congested(
    network: Network, plan: Floats, line_full: Indices, count: int, inflation: float
) -> tuple[Congestion, ...]:
    lines, existing = network.built(plan), len(network.lines)
    found: dict[object, Congestion] = {}
    for line in np.argsort(-line_full, kind="stable"):
        if not line_full[line] or len(found) == _MOST_LISTED:
            break
        ends = network.bus_numbers[[lines.from_bus[line], lines.to_bus[line]]].tolist()
        probability = statistics.proportion(int(line_full[line]), count, inflation)
        name, new = lines.names[line], bool(line >= existing)
        found.setdefault(name if new else line, Congestion(name, ends[0], ends[1], new, probability))
    return tuple(found.values())
