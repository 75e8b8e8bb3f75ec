"""Generating units: those of the case, and those switched on."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from functools import cache, partial
from itertools import pairwise

import numpy as np
from attrs import evolve

from ...core.arrays import Flags, Floats
from ...core.errors import Faults, InputError, suggestion, warn
from ...tables.text import listed, shown
from ..network import Generators
from .buses import SWITCHED_OFF, Buses
from .case import COST, GEN_BUS, GEN_STATUS, GS, MODEL, NCOST, PD, PMAX, PMIN, RATE_A, Case, widened
from .costs import MARGIN, Curve, cost_curve
from .reach import Reach

Names = list[tuple[str, ...]]


def unit_names(case: Case) -> Names:
    """The parameter names of each row of `gen`. A name that would not single out its unit is dropped."""
    rows = [f"gen:{row + 1}" for row in range(len(case.gen))]
    if len(case.gen_names) != len(rows):
        if case.gen_names:
            warn(f"ignored: it has {len(case.gen_names)} names for {len(rows)} units", case.file, "mpc.gen_name")
        return [(row,) for row in rows]
    names = [
        (row, f"gen:{name}") if name and f"gen:{name}" != row else (row,)
        for row, name in zip(rows, case.gen_names, strict=True)
    ]
    uses = Counter(name for unit in names for name in unit)
    if shared := [shown(name[4:]) for name, count in uses.items() if count > 1]:
        cause = f"{listed(shared)} would name more than one unit, so these units go by gen:ROW"
        warn(cause, case.file, "mpc.gen_name")
    return [unit if uses[unit[-1]] == 1 else unit[:1] for unit in names]


def switched_on(case: Case, names: Names, patterns: Sequence[str], faults: Faults) -> Case:
    gen = case.gen.copy()
    for pattern in [patterns] if isinstance(patterns, str) else patterns:
        rows = [row for row, unit in enumerate(names) if pattern in unit] or [
            row for row, unit in enumerate(names) if any(fnmatchcase(name, pattern) for name in unit)
        ]
        if not rows:
            hint = suggestion(pattern, [name for unit in names for name in unit])
            faults.add(f"{pattern!r} matches no unit of the case{hint}", place="network.switch_on")
        gen[rows, GEN_STATUS] = 1
    return evolve(case, gen=gen)


def check_cost_rows(case: Case) -> None:
    units, rows = len(case.gen), len(case.gencost)
    if units and not rows:
        raise InputError("the case has no generation costs (mpc.gencost), so it cannot be dispatched", case.file)
    if rows not in (units, 2 * units):
        cause = f"has {rows} rows for {units} units; it needs one for each, or two with reactive costs"
        raise InputError(cause, case.file, "mpc.gencost")


def without_minimum(case: Case) -> Case:
    gen = case.gen.copy()
    gen[:, PMIN] = np.minimum(gen[:, PMIN], 0)
    gen[case.fixed_gen, PMIN] = case.gen[case.fixed_gen, PMIN]
    return evolve(case, gen=gen)


def _total(values: Floats) -> float:
    return float(np.abs(values[np.isfinite(values)]).sum())


def _stand_in(case: Case, on: Flags, load: float, shunts: float, new_ratings: Floats) -> float:
    """The masters need finite injections, so "no limit" becomes a figure that no plausible dispatch reaches."""
    floor, capacity = case.gen[:, PMIN], case.gen[:, PMAX]
    size = max(load + _total(np.append(floor[on], capacity[on])), case.base_mva, shunts)
    # Two units without limits trade with each other, until their prices meet or the lines are full.
    free = np.flatnonzero(on & (np.isinf(floor) | np.isinf(capacity)))
    if np.isinf(floor[free]).any() and len(free) > 1 and len(case.gencost) >= len(case.gen):
        reach = Reach(case.gencost[free], floor[free], capacity[free], size)
        trade = max(reach.furthest(unit, direction) for unit in range(len(free)) for direction in (1, -1))
        trade = trade if trade < math.inf else _total(np.append(case.branch[:, RATE_A], new_ratings))
        size = trade if trade > MARGIN / 2 * size else size
    return MARGIN * size


def _with_curves(case: Case, curves: dict[int, Curve]) -> Case:
    """The case with these curves for its costs."""
    rows = {row: curve.row() for row, curve in curves.items()}
    gencost = widened(case.gencost, max(map(len, rows.values())) + 2, 0)
    for row, cells in rows.items():
        gencost[row, COST:] = 0
        gencost[row, [MODEL, *range(NCOST, len(cells) + 2)]] = cells
    return evolve(case, gencost=gencost)


def generators_of(
    case: Case, names: Names, buses: Buses, minimum: Floats, new_ratings: Floats, faults: Faults
) -> tuple[Generators, Case]:
    """The units in service, and the case with any cost that had to be made convex.

    `minimum` is the Pmin that the file gave each unit, and `new_ratings` what each candidate can add in MW.
    """
    bus = buses.of_case(case, "gen", GEN_BUS, faults)
    case.require(faults, "gen", {"the status": GEN_STATUS})
    on = case.gen[:, GEN_STATUS] > 0
    if lost := [names[row][-1] for row in np.flatnonzero(on & (bus == SWITCHED_OFF))]:
        warn(f"left out the units at isolated (type 4) buses: {listed(lost)}", case.file)
    on &= bus >= 0
    case.require(faults, "gen", {"Pmax": PMAX, "Pmin": PMIN}, on, infinite=True)
    floor, capacity = case.gen[:, PMIN], case.gen[:, PMAX]
    crossed = on & ((floor > capacity) | (floor == np.inf) | (capacity == -np.inf))
    case.flag(faults, "gen", crossed, lambda row: f"no output lies from Pmin {floor[row]:g} to Pmax {capacity[row]:g}")
    on &= ~crossed & (floor <= capacity)

    demand, shunts = _total(case.bus[buses.live, PD]), _total(case.bus[buses.live, GS])
    beyond = _stand_in(case, on, demand, shunts, new_ratings)
    if sinks := [names[row][-1] for row in np.flatnonzero(on & np.isinf(floor))]:
        warn(f"Pmin is -Inf for {listed(sinks)}; each can take up to {beyond:.0f} MW", case.file)
    floor, capacity = np.maximum(floor, -beyond), np.minimum(capacity, beyond)

    rows = np.flatnonzero(on).tolist() if len(case.gencost) >= len(case.gen) else []
    reach = cache(partial(Reach, case.gencost[rows], floor[rows], capacity[rows], demand + shunts or case.base_mva))
    curves: dict[int, Curve] = {}
    wrong: dict[int, str] = {}
    for at, row in enumerate(rows):
        limits = float(floor[row]), float(capacity[row])
        try:
            curves[row] = cost_curve(case.gencost[row], *limits, demand, minimum[row], lambda at=at: reach().span(at))
        except InputError as error:
            wrong[row] = f"the cost of {names[row][-1]} {error}"
    case.flag(faults, "gencost", np.isin(np.arange(len(on)), list(wrong)), wrong.__getitem__)
    if lowered := {row: curve for row, curve in curves.items() if curve.remark}:
        row, *others = lowered
        likewise = f" (the costs of {listed([names[row][-1] for row in others])} are lowered too)" if others else ""
        warn(f"the cost of {names[row][-1]} {lowered[row].remark}{likewise}", case.file, case.place("gencost", row))
        case = _with_curves(case, lowered)

    segments = [
        (unit, 0.0, right - left, price) if piece else (unit, left, right, price)
        for unit, curve in enumerate(curves.values())
        for piece, ((left, right), price) in enumerate(zip(pairwise(curve.breaks), curve.prices, strict=True))
    ]
    unit, lower, upper, price = np.array(segments).reshape(-1, 4).T.copy()
    fleet = Generators(
        names=[names[row] for row in curves],
        bus=bus[list(curves)],
        fixed_cost=[curve.fixed_cost for curve in curves.values()],
        unit=unit,
        lower=lower,
        upper=upper,
        price=price,
        controllable=[row not in case.fixed_gen or floor[row] < capacity[row] for row in curves],
    )
    return fleet, case
