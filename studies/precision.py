"""Which differences are only the solvers' rounding. They scale with the study's units."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from ..grid.network import Network

_ROUNDING = 1e-7


def negligible_power(network: Network) -> float:
    return _ROUNDING * float(network.demand.sum())


def negligible_cost(network: Network, hourly_cost: float) -> float:
    """Beside this cost. Where it is near 0, the measure is a sliver of the demand at the lowest price."""
    prices = np.abs(np.append(network.generators.price, network.shed_cost[network.demand > 0]))
    lowest = float(prices[prices > 0].min()) if prices.any() else 0.0
    size = abs(hourly_cost) if math.isfinite(hourly_cost) else 0.0
    return _ROUNDING * max(size, 1e-5 * lowest * float(network.demand.sum()))
