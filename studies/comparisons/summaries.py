"""What many runs say together: medians over seeds, and the performance profile."""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any

from attrs import frozen

from .columns import COLUMNS
from .runs import SEED, Run, Runs

#: The columns that have a median.
FIGURES = tuple(name for name, column in COLUMNS.items() if column.kind not in ("text", "interval"))


def over_seeds(comparison: Runs) -> list[list[Run]]:
    """The runs that differ only in their seed, if it takes several values."""
    if SEED not in comparison.headings or len(comparison.grouped([SEED])) < 2:
        return []
    return comparison.grouped(key for key in comparison.headings if key != SEED)


def spread(runs: Sequence[Run], name: str) -> dict[str, Any] | None:
    """The median and range of a column, over the `count` of these runs that have the figure."""
    values = [value for run in runs if (value := COLUMNS[name].read(run)) is not None]
    if not values:
        return None
    return {"median": statistics.median(values), "min": min(values), "max": max(values), "count": len(values)}


def seeds_json(comparison: Runs) -> list[dict[str, Any]]:
    return [
        {
            "study": runs[0].study,
            "settings": {key: value for key, value in runs[0].settings.items() if key != SEED},
            "runs": len(runs),
            "solved": sum(run.solved for run in runs),
            "shared_cores": any(run.may_have_shared for run in runs),
            "figures": {name: spread(runs, name) for name in FIGURES},
        }
        for runs in over_seeds(comparison)
    ]


@frozen(kw_only=True)
class Profile:
    """One solver's `ratios`: on each instance, its time over that of the quickest to solve it. None is a failure."""

    solver: str
    ratios: list[float | None]
    #: Whether any time that the ratios rest on was taken on shared cores.
    shared_cores: bool


def instance_keys(comparison: Runs) -> list[str]:
    solver_keys = comparison.solver_keys
    return [key for key in comparison.headings if key not in solver_keys]


def profiles(comparison: Runs) -> list[Profile]:
    """Dolan and Moré's performance profile of each solver, if there are two or more."""
    keys = comparison.solver_keys
    solvers = [comparison.label(runs[0], keys) for runs in comparison.grouped(keys)]
    if len(solvers) < 2:
        return []
    ratios: dict[str, list[float | None]] = {solver: [] for solver in solvers}
    for runs in comparison.grouped(instance_keys(comparison)):
        times = {comparison.label(run, keys): run.effort.seconds for run in runs if run.solved and run.effort.seconds}
        best = min(times.values(), default=1.0)
        for solver, row in ratios.items():
            row.append(times[solver] / best if solver in times else None)
    shared = any(run.may_have_shared for run in comparison.runs if run.solved)
    return [Profile(solver=solver, ratios=row, shared_cores=shared) for solver, row in ratios.items()]


def profile_json(comparison: Runs) -> dict[str, Any] | None:
    if not (found := profiles(comparison)):
        return None
    keys = instance_keys(comparison)
    return {
        "instances": [comparison.label(runs[0], keys) or runs[0].study for runs in comparison.grouped(keys)],
        "ratios": {each.solver: each.ratios for each in found},
        "shared_cores": found[0].shared_cores,
    }
