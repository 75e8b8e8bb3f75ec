"""A result in the study's own names."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

import attrs
import numpy as np
from attrs import frozen

from ..core import Result, RobustMethod, SolverError, Status
from ..core.arrays import Floats
from ..grid.network import Lines
from .precision import negligible_power
from .saved_promise import SavedPromise, solved_with
from .store.output import plain
from .words import money

if TYPE_CHECKING:
    from ..risk.calibration import Calibration
    from .definition import Definition

FORMAT_VERSION = 1


@frozen(eq=False)
class WorstDispatch:
    """How the plan operates in its worst case: MW shed at each bus, and the flow on each of `lines`."""

    shed: Floats
    lines: Lines
    flows: Floats


@frozen(eq=False, repr=False, slots=False)
class Answer:
    """What `Study.solve` and `Study.evaluate` return. Costs count `planning.hours`, and are infinite with no plan."""

    #: The `Study` that was solved; after a calibration, at its final beta.
    study: Definition
    result: Result
    calibration: Calibration | None = None
    #: True for `evaluate`, whose bounds are on this plan's total and not on the optimal one.
    given_plan: bool = False
    #: What the plan was promised to cost, if it was read from a saved result.
    saved: SavedPromise | None = None
    #: Those of the notes that name a limit of the case which is not modelled, and which the dispatch breaks.
    unmodelled: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Answer {self.status}: total {money(self.total_cost)} for {self.plan}>"

    @property
    def is_robust(self) -> bool:
        """Whether the plan was chosen for its worst case, so that the lower bound holds for every plan."""
        return not self.given_plan and isinstance(self.study.method, RobustMethod)

    @property
    def objective(self) -> float | None:
        """The total that the method minimised; None for a given plan."""
        return self.result.objective

    @property
    def objective_bound(self) -> float | None:
        return self.result.objective_bound

    @property
    def status(self) -> Status:
        return self.result.status

    @property
    def plan(self) -> dict[str, int]:
        """The circuits of each candidate that is built."""
        return {} if self.result.plan is None else self.study.problem.named(self.result.plan)

    @property
    def investment_cost(self) -> float:
        return self.result.investment_cost

    @property
    def operating_cost(self) -> float:
        return self.result.operating_cost

    @property
    def total_cost(self) -> float:
        return self.result.total_cost

    @property
    def lower_bound(self) -> float:
        return self.result.lower_bound

    @property
    def upper_bound(self) -> float | None:
        return self.result.upper_bound

    @property
    def gap(self) -> float:
        return self.result.gap

    @property
    def worst_case(self) -> dict[str, float]:
        """The MW of each uncertain parameter."""
        point = self.result.worst_case
        return {} if point is None else dict(zip(self.study.names, point.tolist(), strict=True))

    @cached_property
    def operation(self) -> WorstDispatch | None:
        """None where there is no plan, no scenario yet, or no feasible dispatch."""
        result, study = self.result, self.study
        point = result.worst_case if study.names else np.zeros(0)
        if result.plan is None or point is None or not math.isfinite(result.operating_cost):
            return None
        try:
            dispatch = study.problem.recourse(result.plan, study.backend)
            operation = dispatch.operate(point[None, :])
        except SolverError:
            # The plan and its costs stand, and matter more than this detail.
            return None
        feasible = math.isfinite(operation.cost[0])
        return WorstDispatch(operation.shed[0], dispatch.lines, operation.flows[0]) if feasible else None

    @property
    def shedding(self) -> dict[str, float]:
        """The MW shed from each load in the worst case, most first."""
        if self.operation is None:
            return {}
        shed, numbers = self.operation.shed, self.study.problem.network.bus_numbers
        buses = np.flatnonzero(shed > negligible_power(self.study.problem.network))
        return {f"load:{numbers[bus]}": float(shed[bus]) for bus in buses[np.argsort(-shed[buses], kind="stable")]}

    @property
    def congested_lines(self) -> list[dict[str, Any]]:
        """Each circuit at its limit in the worst case."""
        if self.operation is None:
            return []
        lines, flows, network = self.operation.lines, self.operation.flows, self.study.problem.network
        return [
            {
                "name": lines.names[line],
                "new": bool(line >= len(network.lines)),
                "from_bus": int(network.bus_numbers[lines.from_bus[line]]),
                "to_bus": int(network.bus_numbers[lines.to_bus[line]]),
                "flow": float(flows[line]),
                "capacity": float(lines.capacity[line]),
            }
            for line in np.flatnonzero(np.abs(flows) >= lines.capacity * (1 - 1e-6))
        ]

    @property
    def active_bounds(self) -> dict[str, str]:
        """The parameters that the worst case holds at a physical bound, each with "lower" or "upper"."""
        point, given = self.result.worst_case, self.study.distribution
        if point is None or given is None or self.study.beta == 0:
            return {}
        slack = 1e-6 * given.std
        low, high = point <= given.lower + slack, point >= given.upper - slack
        return {self.study.names[i]: "lower" if low[i] else "upper" for i in np.flatnonzero((low | high) & (slack > 0))}

    def to_json(self) -> dict[str, Any]:
        """Strict JSON data, with None for every number that is not finite and for a plan that was not found."""
        result, study = self.result, self.study
        maxima = [
            {"operating_cost": study.problem.weight * found.cost, "hits": found.hits, "kkt_residual": found.residual}
            for found in result.maxima
        ]
        return plain(
            {
                "format_version": FORMAT_VERSION,
                "status": str(self.status),
                "plan": None if result.plan is None else self.plan,
                "investment_cost": self.investment_cost,
                "operating_cost": self.operating_cost,
                "total_cost": self.total_cost,
                "lower_bound": self.lower_bound,
                "upper_bound": self.upper_bound,
                "gap": self.gap,
                "proven_gap": result.proven_gap,
                "method": None if self.given_plan else study.settings.method.name,
                "objective": self.objective,
                "objective_bound": self.objective_bound,
                "beta": study.beta,
                "iterations": result.iterations,
                "lp_solves": result.lp_solves,
                "milp_solves": result.milp_solves,
                "seconds": result.seconds,
                "notes": result.notes,
                "unmodelled": self.unmodelled,
                "worst_case": self.worst_case,
                "shedding": None if self.operation is None else self.shedding,
                "congested_lines": None if self.operation is None else self.congested_lines,
                "active_bounds": self.active_bounds,
                "local_maxima": maxima,
                "history": [{**attrs.asdict(line), "gap": line.gap} for line in result.history],
                "calibration": None if self.calibration is None else self.calibration.to_json(),
                "fingerprint": study.fingerprint,
                "solved_with": solved_with(study.settings),
            }
        )
