"""A case and a study's settings, checked and turned into a network."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence

import numpy as np
from attrs import evolve

from ...core.errors import Faults, InputError, warn
from ..network import Network
from . import units
from .buses import DEFAULT_SHED_COST, Buses, is_amount
from .candidate_table import table_candidates
from .case import GS, PD, QD, Case
from .circuits import case_candidates, existing_lines
from .sources import read_case
from .text import FilePath
from .unit_table import with_added


def load_network(
    case: FilePath | Case,
    *,
    candidates: FilePath | None = None,
    generators: FilePath | None = None,
    demand_scale: float = 1.0,
    shed_cost: float | Mapping[str, float] = DEFAULT_SHED_COST,
    min_output: bool = False,
    switch_on: Sequence[str] = (),
) -> Network:
    """Read a network, and raise one `InputError` with everything that is wrong in it.

    Args:
        case: a MATPOWER `.m` or `.mat` file, a pandapower `.json` file, "pglib:NAME", or a `Case`.
        candidates: a table of lines that can be built; by default, the case's `ne_branch`.
        generators: a table of units to add.
        demand_scale: a factor on every Pd.
        shed_cost: per MWh; one number, or one for each "load:BUS" and a "default".
        min_output: hold units at Pmin or above; otherwise their floor is min(Pmin, 0).
        switch_on: names or globs, such as "gen:*WIND*", of units to put in service.
    """
    case = case if isinstance(case, Case) else read_case(case)
    if not 0 < case.base_mva < math.inf:
        raise InputError(f"must be a positive number, not {case.base_mva:g}", case.file, "mpc.baseMVA")
    faults = Faults()
    # Bad cells are reported as faults, so arithmetic on them need not warn too.
    with np.errstate(all="ignore"):
        if is_amount(demand_scale):
            bus = case.bus.copy()
            bus[:, [PD, QD]] *= demand_scale
            case = evolve(case, bus=bus)
        else:
            faults.add(f"must be a finite number, 0 or more, not {demand_scale!r}", place="network.demand_scale")
        buses = Buses(case, faults)
        if not len(buses.numbers):
            faults.raise_if_any()
        lines = existing_lines(case, buses, faults)

        names = units.unit_names(case)
        case = units.switched_on(case, names, switch_on, faults)
        case = case if min_output else units.without_minimum(case)
        with faults.collect():
            units.check_cost_rows(case)
        if generators is not None:
            with faults.collect():
                case, names = with_added(case, names, generators, buses)
        fleet = units.generators_of(case, names, buses, faults)

        # From here on, the case's `ne_branch` has one row for each candidate, or none.
        case = case if candidates is None else evolve(case, ne_branch=())
        options, rows = case_candidates(case, buses, faults)
        case = evolve(case, ne_branch=case.ne_branch[rows], lines={})
        if candidates is not None:
            with faults.collect():
                options = table_candidates(candidates, buses, case)
        shed_costs = buses.shed_costs(shed_cost, faults)
    faults.raise_if_any()

    load, shunt = case.bus[buses.live, PD], case.bus[buses.live, GS]
    network = Network(
        bus_numbers=buses.numbers,
        demand=np.maximum(load, 0),
        fixed_demand=np.minimum(load, 0) + shunt,
        shed_cost=shed_costs,
        lines=lines,
        generators=fleet,
        candidates=options,
        base_mva=case.base_mva,
        case=case,
    )
    _warn_of_cheap_shedding(network)
    return network


def _warn_of_cheap_shedding(network: Network) -> None:
    fleet = network.generators
    loads = np.flatnonzero(network.demand > 0)
    running = np.flatnonzero((fleet.upper > fleet.lower) & (fleet.capacity[fleet.unit] > 0))
    if len(loads) and len(running):
        bus, segment = loads[network.shed_cost[loads].argmin()], running[fleet.price[running].argmax()]
        if network.shed_cost[bus] < fleet.price[segment]:
            warn(
                f"shedding load:{network.bus_numbers[bus]} costs {network.shed_cost[bus]:g} per MWh, less than running "
                f"{fleet.names[fleet.unit[segment]][-1]} at up to {fleet.price[segment]:g}, so load may be shed "
                "although it could be served",
                place="network.shed_cost",
            )
