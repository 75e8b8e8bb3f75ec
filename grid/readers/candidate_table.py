"""The table of lines that can be built."""

from __future__ import annotations

import numpy as np

from ...core.errors import Faults, warn
from ..network import Candidates, Lines
from . import limits
from .buses import Buses
from .case import Case
from .circuits import ZERO_REACTANCE
from .table import raise_some, read_table
from .text import FilePath


def table_candidates(path: FilePath, buses: Buses, case: Case) -> Candidates:
    columns = ["from_bus", "to_bus", "reactance", "capacity", "cost"]
    table = read_table(path, ["name", *columns], ["max_circuits"])
    counted = "max_circuits" in table.header
    faults = Faults()
    names = table.names("name", faults)
    values = table.numbers(columns + ["max_circuits"] * counted, faults, gaps=["max_circuits"])
    a, b, reactance, capacity, cost = values.T[:5]
    most = np.where(np.isnan(values[:, 5]), 1, values[:, 5]) if counted else np.ones(len(table))
    from_bus, to_bus = buses.of_table(table, "from_bus", a, faults), buses.of_table(table, "to_bus", b, faults)
    for column, wrong, cause in (
        ("to_bus", a == b, "both ends are the same bus"),
        ("reactance", np.isinf(case.base_mva / reactance), ZERO_REACTANCE),
        ("reactance", np.isinf(reactance), "must be finite"),
        ("capacity", capacity < 0, "must be positive"),
        ("capacity", capacity == 0, "0 could mean no limit, as in MATPOWER, or no flow; write inf for no limit"),
        ("cost", (cost < 0) | np.isinf(cost), "must be finite, and 0 or more"),
        (
            "max_circuits",
            (most < 0) | (most > limits.CIRCUITS) | (most != np.round(most)),
            f"must be a whole number from 0 to {limits.CIRCUITS}",
        ),
    ):
        for row in np.flatnonzero(wrong).tolist():
            faults.add(cause, table.file, table.place(row, column))
    raise_some(faults)
    if not len(table):
        warn("the table has no candidates", table.file)
    lines = Lines(
        names=names,
        from_bus=from_bus,
        to_bus=to_bus,
        susceptance=case.base_mva / reactance,
        shift=np.zeros(len(table)),
        capacity=capacity,
    )
    return Candidates(lines=lines, cost=cost, max_circuits=most)
