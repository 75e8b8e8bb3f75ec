"""Generating units: those of the case, and those switched on."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from fnmatch import fnmatchcase
from itertools import pairwise

import numpy as np
from attrs import evolve

from ...core.errors import Faults, InputError, suggestion, warn
from ..network import Generators
from .buses import SWITCHED_OFF, Buses
from .case import GEN_BUS, GEN_STATUS, PD, PMAX, PMIN, Case
from .costs import Curve, cost_curve
from .text import listed, shown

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
    return evolve(case, gen=gen)


def generators_of(case: Case, names: Names, buses: Buses, faults: Faults) -> Generators:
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

    # The masters need finite injections, so "no limit" becomes a figure that no plausible dispatch reaches.
    demand = float(np.abs(case.bus[buses.live, PD][np.isfinite(case.bus[buses.live, PD])]).sum())
    sizes = np.abs(np.append(floor[on], capacity[on]))
    beyond = 10 * max(demand + sizes[np.isfinite(sizes)].sum(), case.base_mva)
    if sinks := [names[row][-1] for row in np.flatnonzero(on & np.isinf(floor))]:
        warn(f"Pmin is -Inf for {listed(sinks)}; each can take up to {beyond:.0f} MW", case.file)
    floor, capacity = np.maximum(floor, -beyond), np.minimum(capacity, beyond)

    curves: dict[int, Curve] = {}
    wrong: dict[int, str] = {}
    for row in np.flatnonzero(on).tolist() if len(case.gencost) >= len(case.gen) else []:
        try:
            curves[row] = cost_curve(case.gencost[row], float(floor[row]), float(capacity[row]), demand)
        except InputError as error:
            wrong[row] = f"the cost of {names[row][-1]} {error}"
    case.flag(faults, "gencost", np.isin(np.arange(len(on)), list(wrong)), wrong.__getitem__)

    segments = [
        (unit, 0.0, right - left, price) if piece else (unit, left, right, price)
        for unit, curve in enumerate(curves.values())
        for piece, ((left, right), price) in enumerate(zip(pairwise(curve.breaks), curve.prices, strict=True))
    ]
    unit, lower, upper, price = np.array(segments).reshape(-1, 4).T.copy()
    return Generators(
        names=[names[row] for row in curves],
        bus=bus[list(curves)],
        fixed_cost=[curve.fixed_cost for curve in curves.values()],
        unit=unit,
        lower=lower,
        upper=upper,
        price=price,
    )
