"""The existing lines and the candidates of a case."""

from __future__ import annotations

from collections import Counter

import numpy as np
from attrs import evolve

from ...core.arrays import Flags, Floats, Indices, indices
from ...core.errors import Faults, warn
from ...tables import limits
from ..network import Candidates, Lines
from .buses import Buses
from .case import BR_STATUS, BR_X, CONSTRUCTION_COST, F_BUS, RATE_A, SHIFT, T_BUS, TAP, Case

ZERO_REACTANCE = "the reactance is 0, which the DC model cannot hold; give a small one, or merge the two buses"


def circuit_names(rows: Floats) -> list[str]:
    """ "12-15", then "12-15#2" for the next circuit between the same buses, whichever way round."""
    seen: Counter[tuple[float, float]] = Counter()
    names: list[str] = []
    for a, b in rows[:, :2].tolist():
        pair = (a, b) if a < b else (b, a)
        seen[pair] += 1
        names.append(f"{a:.0f}-{b:.0f}" + (f"#{seen[pair]}" if seen[pair] > 1 else ""))
    return names


def _circuits(case: Case, table: str, buses: Buses, faults: Faults) -> tuple[Lines, Flags]:
    """Every row of `branch` or `ne_branch` as a line, and which of them are in service."""
    data = getattr(case, table)
    a, b = (buses.of_case(case, table, column, faults, isolated=table == "branch") for column in (F_BUS, T_BUS))
    case.require(faults, table, {"the status": BR_STATUS})
    status = data[:, BR_STATUS]
    wrong = np.isfinite(status) & (status != 0) & (status != 1)
    case.flag(faults, table, wrong, lambda row: f"the status (column 11) is {status[row]:g}, not 0 or 1")
    on = (status == 1) & (a >= 0) & (b >= 0)
    for row in np.flatnonzero(on & (a == b))[: limits.FAULTS].tolist():
        warn(f"left out a line from bus {data[row, F_BUS]:.0f} to itself", case.file, case.place(table, row))
    on &= a != b
    case.require(faults, table, {"the reactance": BR_X, "the tap ratio": TAP, "the phase shift": SHIFT}, on)
    case.require(faults, table, {"rateA": RATE_A}, on, infinite=True)
    susceptance = case.base_mva / (data[:, BR_X] * np.where(data[:, TAP] == 0, 1, data[:, TAP]))
    case.flag(faults, table, on & np.isinf(susceptance), lambda _: ZERO_REACTANCE)
    case.flag(faults, table, on & (data[:, RATE_A] < 0), lambda row: f"rateA is negative ({data[row, RATE_A]:g})")
    lines = Lines(
        names=circuit_names(data),
        from_bus=a,
        to_bus=b,
        susceptance=susceptance,
        shift=np.radians(data[:, SHIFT]),
        capacity=np.where(data[:, RATE_A] == 0, np.inf, data[:, RATE_A]),
    )
    return lines, on


def existing_lines(case: Case, buses: Buses, faults: Faults) -> Lines:
    lines, on = _circuits(case, "branch", buses, faults)
    return lines.take(np.flatnonzero(on))


def case_candidates(case: Case, buses: Buses, faults: Faults) -> tuple[Candidates, Indices]:
    """The candidates of `ne_branch`, and the row of each. Equal rows are circuits of one candidate."""
    lines, on = _circuits(case, "ne_branch", buses, faults)
    cost = case.ne_branch[:, CONSTRUCTION_COST]
    case.require(faults, "ne_branch", {"the construction cost": CONSTRUCTION_COST}, on)
    case.flag(faults, "ne_branch", on & (cost < 0), lambda row: f"the construction cost is negative ({cost[row]:g})")
    equal: dict[bytes, list[int]] = {}
    for row in np.flatnonzero(on).tolist():
        equal.setdefault(case.ne_branch[row].tobytes(), []).append(row)
    rows = indices([group[0] for group in equal.values()])
    lines = evolve(lines.take(rows), names=circuit_names(case.ne_branch[rows]))
    return Candidates(lines=lines, cost=cost[rows], max_circuits=[len(group) for group in equal.values()]), rows
