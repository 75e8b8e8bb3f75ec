"""The facts by which a user sees that a study was read as it was meant."""

from __future__ import annotations

from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.arrays import entries
from .definition import Definition
from .report.statements import provable
from .store.output import plain


def overview(study: Definition) -> dict[str, Any]:
    """Strict JSON data. Power is in MW."""
    network = study.problem.network
    lines, candidates = network.lines, network.candidates
    links = entries(lines.from_bus, lines.to_bus, 1.0, (network.buses, network.buses))
    return plain(
        {
            "format_version": 1,
            "status": "valid",
            "study": study.path,
            "network": {
                "buses": network.buses,
                "lines": len(lines),
                "islands": connected_components(links, directed=False)[0],
                "loads": np.count_nonzero(network.demand),
                "demand": network.demand.sum(),
                "fixed_demand": network.fixed_demand.sum(),
                "generators": len(network.generators),
                "capacity": network.generators.capacity.sum(),
            },
            "candidates": {
                "count": len(candidates),
                "circuits": candidates.max_circuits.sum(),
                "cost": candidates.cost @ candidates.max_circuits,
            },
            "beta": study.beta,
            "provable": provable(study),
            "parameters": len(study.names),
            "groups": [_group(study, names) for names in study.groups],
            "settings": study.settings.to_dict(),
            "fingerprint": study.fingerprint,
        }
    )


def _group(study: Definition, names: tuple[str, ...]) -> dict[str, Any]:
    assert study.distribution is not None
    first = study.names.index(names[0])
    mean, std = (values[first : first + len(names)] for values in (study.distribution.mean, study.distribution.std))
    return {"members": names, "total_mean": mean.sum(), "least_std": std.min(), "greatest_std": std.max()}
