"""How a plan fares out of sample: on Monte Carlo samples, or on observed scenarios."""

from __future__ import annotations

import math
import os
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, floats
from ..core.deadline import Deadline
from ..core.errors import InputError, warn
from ..core.result import Status
from . import assessment_statistics as statistics
from .assessment_sampling import CHUNK, Stream, Tally, dispatch_all, draws, random_part, within
from .assessment_statistics import Estimate, finite
from .parallel import OnProgress
from .saved_promise import SavedPromise

if TYPE_CHECKING:
    from ..grid.network import Network
    from .answer import Answer

LEVELS = (0.5, 0.8, 0.9, 0.99)
_MOST_LISTED = 20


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


@frozen(eq=False, kw_only=True)
class Assessment:
    """A plan's operating cost and shedding over many scenarios. Costs are scaled by the hours; shedding is in MW.

    A scenario with no feasible dispatch costs infinitely much: it breaks the promise, ranks highest in the quantiles,
    makes `mean_cost` infinite and counts in `shed_probability`. Amounts shed are means over the feasible scenarios.
    """

    #: The promise: the worst case of the answer that was assessed.
    operating_cost: float
    #: Phi(beta), or the target of a calibration; None for a set with no radius.
    promised_confidence: float | None
    sampled_confidence: Estimate
    quantiles: dict[float, Estimate]
    mean_cost: Estimate
    mean_feasible_cost: Estimate
    shed_probability: Estimate
    expected_shed: Estimate
    infeasible_samples: int
    infeasible_probability: Estimate
    congested_lines: tuple[Congestion, ...]
    shedding_buses: tuple[Shedding, ...]
    #: The cost of each scenario, in order.
    costs: Floats
    #: More than `samples` if the run was stopped early.
    requested_samples: int
    #: Fewer than `samples` for observations that follow one another closely. The intervals rest on this number.
    effective_samples: float
    #: None for a replay.
    seed: int | None
    #: What cut the sampling short, if anything did.
    stopped: Status | None = None
    #: The promise of the saved result that the plan was read from, and how often that one holds.
    saved: SavedPromise | None = None
    saved_confidence: Estimate | None = None

    @property
    def samples(self) -> int:
        return len(self.costs)

    def to_json(self) -> dict[str, Any]:
        def pair(name: str, estimate: Estimate) -> dict[str, Any]:
            return {name: finite(estimate.value), f"{name}_interval": estimate.interval}

        return {
            "format_version": 1,
            "samples": self.samples,
            "requested_samples": self.requested_samples,
            "effective_samples": self.effective_samples,
            "seed": self.seed,
            "interval_level": statistics.LEVEL,
            "operating_cost": finite(self.operating_cost),
            "promised_confidence": self.promised_confidence,
            "sampled_confidence": self.sampled_confidence.value,
            "confidence_interval": self.sampled_confidence.interval,
            "quantiles": {str(level): finite(estimate.value) for level, estimate in self.quantiles.items()},
            "quantile_intervals": {str(level): estimate.interval for level, estimate in self.quantiles.items()},
            **pair("mean_cost", self.mean_cost),
            **pair("mean_feasible_cost", self.mean_feasible_cost),
            **pair("shed_probability", self.shed_probability),
            **pair("expected_shed", self.expected_shed),
            "infeasible_samples": self.infeasible_samples,
            **pair("infeasible_probability", self.infeasible_probability),
            "congested_lines": [
                {"name": line.name, "from_bus": line.from_bus, "to_bus": line.to_bus, "new": line.new}
                | pair("probability", line.probability)
                for line in self.congested_lines
            ],
            "shedding_buses": [
                {"bus": bus.bus} | pair("probability", bus.probability) | pair("expected_shed", bus.expected_shed)
                for bus in self.shedding_buses
            ],
            "saved_promise": self._saved_json(),
        }

    def _saved_json(self) -> dict[str, Any] | None:
        if self.saved is None or self.saved_confidence is None:
            return None
        return {
            "operating_cost": self.saved.operating_cost,
            "promised_confidence": self.saved.promised_confidence,
            "sampled_confidence": self.saved_confidence.value,
            "confidence_interval": self.saved_confidence.interval,
            "settings_differ": self.saved.settings_differ,
            "differences": list(self.saved.differences),
        }


def assess(
    answer: Answer,
    samples: int = 10_000,
    *,
    seed: int | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    deadline: Deadline | None = None,
) -> Assessment:
    """Sample the study's distribution, with its full correlation whatever the set, and dispatch the answer's plan.

    `answer` comes from `Study.solve` or `Study.evaluate`. `seed` and `jobs` default to the study's, and `scheduler`
    is the address of a Dask cluster; only the seed changes the result. `progress(done, total)` counts samples. At
    the deadline, Ctrl-C or SIGTERM, the samples so far are returned.
    """
    study = answer.study
    seed = study.settings.solve.seed if seed is None else seed
    chunks = draws(study, samples, seed, Stream.ASSESSMENT)
    deadline = deadline or Deadline()
    tally = dispatch_all(
        study, _plan(answer), chunks, jobs=jobs, scheduler=scheduler, deadline=deadline, progress=progress
    )
    return _summarize(answer, tally, samples, seed, 1.0, deadline)


def replay(
    answer: Answer,
    observations: str | os.PathLike[str] | Floats,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
    deadline: Deadline | None = None,
) -> Assessment:
    """As `assess`, on observed scenarios: a table, or an array with a column for each of the study's `names`.

    Rows are taken to be in order of time, and the intervals widen as far as the costs of nearby rows are alike.
    """
    study = answer.study
    random_part(study)
    points = study.read_points(observations) if isinstance(observations, str | os.PathLike) else floats(observations)
    if points.ndim != 2 or points.shape[1] != len(study.names) or not len(points):
        raise InputError(f"observations need rows of {len(study.names)} values, and have the shape {points.shape}")
    if len(bad := np.argwhere(~np.isfinite(points))):
        row, column = bad[0]
        raise InputError(f"{study.names[column]} is not a finite number", place=f"observation {row + 1}")
    if negative := np.count_nonzero(points < 0):
        lowest = f"{points.min():g} MW for {study.names[int(points.min(axis=0).argmin())]}"
        warn(f"{negative:,} observed values are negative, down to {lowest}, and are replayed as 0")
        points = np.maximum(points, 0)
    chunks = np.split(points, range(CHUNK, len(points), CHUNK))
    deadline = deadline or Deadline()
    tally = dispatch_all(
        study, _plan(answer), chunks, jobs=jobs, scheduler=scheduler, deadline=deadline, progress=progress
    )
    return _summarize(answer, tally, len(points), None, statistics.serial_inflation(tally.cost), deadline)


def _plan(answer: Answer) -> Floats:
    if answer.result.plan is None:
        raise InputError(f"there is no plan to assess: the run ended as {answer.result.status}", answer.study.path)
    return answer.result.plan


def _summarize(
    answer: Answer, tally: Tally, requested: int, seed: int | None, inflation: float, deadline: Deadline
) -> Assessment:
    study, promise, saved = answer.study, answer.result.operating_cost, answer.saved
    if saved and saved.settings_differ:
        warn(saved.difference)
    network, hours = study.problem.network, study.problem.weight
    beta = answer.calibration.initial_beta if answer.calibration else study.beta
    count, feasible = len(tally.cost), np.isfinite(tally.cost)
    served = int(feasible.sum())
    costs = hours * tally.cost
    ordered = np.sort(costs)

    def share(hits: Any) -> Estimate:
        return statistics.proportion(int(hits), count, inflation)

    def amount(estimate: Estimate) -> Estimate:
        return Estimate(estimate.value, max(estimate.low, 0.0), estimate.high)

    mean_cost = statistics.mean(costs[feasible], inflation)
    shedding = int(np.count_nonzero(tally.shed > 0))
    expected_shed = amount(statistics.mean(tally.shed[feasible], inflation))
    if served and not shedding:
        # The samples do not show how much would be shed, so take it to be all.
        expected_shed = Estimate(0.0, 0.0, share(0).high * float(network.demand.sum()))
    worst_buses = np.argsort(-tally.bus_powers[0], kind="stable")[:_MOST_LISTED]
    return Assessment(
        operating_cost=promise,
        promised_confidence=None if beta is None else NormalDist().cdf(beta),
        sampled_confidence=share(within(study, tally.cost, promise / hours)),
        quantiles={level: statistics.quantile(ordered, level, inflation) for level in LEVELS},
        mean_cost=mean_cost if served == count else Estimate(math.inf, math.inf, math.inf),
        mean_feasible_cost=mean_cost,
        shed_probability=share(shedding + count - served),
        expected_shed=expected_shed,
        infeasible_samples=count - served,
        infeasible_probability=share(count - served),
        congested_lines=_congested(network, _plan(answer), tally, inflation),
        shedding_buses=tuple(
            Shedding(
                int(network.bus_numbers[bus]),
                share(tally.bus_sheds[bus]),
                amount(statistics.mean_from_sums(tally.bus_powers[:, bus], served, inflation)),
            )
            for bus in worst_buses
            if tally.bus_sheds[bus]
        ),
        costs=costs,
        requested_samples=int(requested),
        effective_samples=count / inflation,
        seed=seed,
        stopped=None if count == requested else Status.INTERRUPTED if deadline.interrupted else Status.TIME_LIMIT,
        saved=saved,
        saved_confidence=saved and share(within(study, tally.cost, saved.operating_cost / saved.hours)),
    )


def _congested(network: Network, plan: Floats, tally: Tally, inflation: float) -> tuple[Congestion, ...]:
    lines, existing = network.built(plan), len(network.lines)
    found: dict[object, Congestion] = {}
    for line in np.argsort(-tally.line_full, kind="stable"):
        if not tally.line_full[line] or len(found) == _MOST_LISTED:
            break
        ends = network.bus_numbers[[lines.from_bus[line], lines.to_bus[line]]].tolist()
        probability = statistics.proportion(int(tally.line_full[line]), len(tally.cost), inflation)
        name, new = lines.names[line], bool(line >= existing)
        found.setdefault(name if new else line, Congestion(name, ends[0], ends[1], new, probability))
    return tuple(found.values())
