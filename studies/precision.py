"""Which differences are only the solvers' rounding. They scale with the study's units."""

from __future__ import annotations

from ..grid.network import Network

_ROUNDING = 1e-7


def negligible_power(network: Network) -> float:
    return _ROUNDING * float(network.demand.sum())
