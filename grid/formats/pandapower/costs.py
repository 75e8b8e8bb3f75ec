"""pandapower's cost tables as rows of `gencost`.

Its own converter mirrors the cost of a load or a storage only in the linear term, drops constant terms beside
piecewise costs, and puts the cost of an element that is no unit on the last unit.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ....core.arrays import Floats
from ....core.errors import Faults, warn
from ....tables.text import listed
from ..case import PIECEWISE, POLYNOMIAL

Element = tuple[str, int]
_CONSUMERS = ("load", "storage")  # their power counts what they draw, and a unit's what it feeds
_TERMS = {
    "p": ["cp2_eur_per_mw2", "cp1_eur_per_mw", "cp0_eur"],
    "q": ["cq2_eur_per_mvar2", "cq1_eur_per_mvar", "cq0_eur"],
}


def _polynomial(terms: Sequence[float], sign: int) -> list[float]:
    square, linear, constant = terms
    highest_first = [square] * bool(square) + [sign * linear, constant]
    return [POLYNOMIAL, 0, 0, len(highest_first), *highest_first]


def _piecewise(points: Any, sign: int) -> list[float]:
    """Each piece is [from, to, price], and the first one's line passes through 0."""
    try:
        lower, upper, price = np.array(points, dtype=float, ndmin=2).T
    except (ValueError, TypeError):
        raise ValueError("each of its points must be [from, to, price]") from None
    if not np.isfinite([lower, upper, price]).all():
        raise ValueError("its points must be finite numbers")
    if (lower[1:] != upper[:-1]).any() or (upper < lower).any():
        raise ValueError("its pieces must rise in power, each from where the last one ends")
    x, y = np.append(lower[0], upper), np.cumsum(np.append(lower[0], upper - lower) * np.append(price[0], price))
    return [PIECEWISE, 0, 0, len(x), *np.column_stack([sign * x, y])[::sign].ravel()]


def _entries(net: Any) -> Iterator[tuple[str, int, Element, str, Any]]:
    """Each cost's table and index, its element, the power that it is paid on, and its numbers."""
    poly, pwl = net.poly_cost, net.pwl_cost
    for power, columns in _TERMS.items():
        terms = poly.reindex(columns=columns, fill_value=0.0).to_numpy(dtype=float).tolist()
        for at, kind, element, own in zip(poly.index, poly.et, poly.element, terms, strict=True):
            if power == "p" or np.nan_to_num(own).any():
                yield "poly_cost", at, (kind, int(element)), power, own
    for at, kind, element, power, points in zip(
        pwl.index, pwl.et, pwl.element, pwl.power_type, pwl.points, strict=True
    ):
        yield "pwl_cost", at, (kind, int(element)), power, points


def gencost_of(net: Any, units: Sequence[Element], file: str) -> Floats:
    """A row for each unit, and a second one if any has a cost on reactive power."""
    if not len(net.poly_cost) and not len(net.pwl_cost):
        warn("the network has no costs, so every unit costs 1 per MWh, as in pandapower", file)
        return np.tile(_polynomial([0.0, 1.0, 0.0], 1), (len(units), 1))
    faults, known = Faults(), set(units)
    rows: dict[tuple[Element, str], list[float]] = {}
    idle: dict[str, None] = {}
    for table, at, element, power, numbers in _entries(net):
        kind, index = element
        if element not in known:
            if kind not in net or index not in net[kind].index or net[kind].in_service.at[index]:
                idle[f"{kind} {index}"] = None
            continue
        sign = -1 if kind in _CONSUMERS else 1
        try:
            if (element, power) in rows or power not in _TERMS:
                raise ValueError("it has another one" if power in _TERMS else "its power_type must be p or q")
            rows[element, power] = _polynomial(numbers, sign) if table == "poly_cost" else _piecewise(numbers, sign)
        except ValueError as error:
            faults.add(f"the cost of {kind} {index} cannot be used: {error}", file, f"{table} {at}")
    faults.raise_if_any()
    if idle:
        warn(f"these elements are not dispatched, so their costs do not count: {listed(list(idle))}", file)
    powers = "pq" if any(power == "q" for _, power in rows) else "p"
    table = [rows.get((unit, power), _polynomial([0.0] * 3, 1)) for power in powers for unit in units]
    width = max(map(len, table), default=0)
    return np.array([row + [0.0] * (width - len(row)) for row in table])
