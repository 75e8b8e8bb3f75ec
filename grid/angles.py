"""Bounds on flows and angle differences that hold for every plan: the source of valid big-M values."""

from __future__ import annotations

import numpy as np
from attrs import frozen
from scipy.sparse.csgraph import dijkstra

from ..core.arrays import Floats, Sparse, entries
from ..core.errors import InputError
from .formulation import DispatchModel, incidence, islands
from .network import Lines, Network


@frozen(eq=False)
class CandidateLimits:
    """For each new circuit: the most that it carries when built (MW), and the widest angle across it (radians)."""

    flow: Floats
    angle: Floats


def candidate_limits(network: Network, model: DispatchModel, point: Floats, new: Lines) -> CandidateLimits:
    """Limits that cut off no plan and no dispatch cost in this scenario. `model` is that of the existing lines."""
    old = network.lines
    flow = _flow_limits(network, model, point, new)
    lines = old.joined(new)
    span = flow / np.abs(lines.susceptance) + np.abs(lines.shift)
    angle = _angle_limits(network, new, span[: len(old)], span[len(old) :])
    flow = flow[len(old) :]
    for row in np.flatnonzero(~np.isfinite(angle + flow))[:1]:
        raise InputError(
            f"the flow on candidate {new.names[row]} has no bound, so a master cannot model it: give a rating to "
            "the unrated candidates and to the unrated lines of negative reactance, and finite limits to the units"
        )
    return CandidateLimits(np.minimum(flow, np.abs(new.susceptance) * (angle + np.abs(new.shift))), angle)


def _flow_limits(network: Network, model: DispatchModel, point: Floats, new: Lines) -> Floats:
    """A bound on the flow of each existing line, then of each new circuit."""
    lines = network.lines.joined(new)
    rated = np.isfinite(lines.capacity)
    if rated.all():
        return lines.capacity
    least, most = _injections(network, model, point)
    pushed = np.abs(lines.susceptance * lines.shift)
    negative = lines.susceptance < 0
    if not (negative & ~rated).any():
        # Flow that follows falling angles has no loops, so no line carries more than is injected in all. Lines of
        # negative reactance and phase shifts count as pairs of injections.
        loops = np.where(negative, lines.capacity, pushed).sum()
        total = min(np.maximum(most, 0).sum(), np.maximum(-least, 0).sum()) + loops
        return np.where(rated, lines.capacity, total + pushed)
    return np.append(_by_shift_factors(network, model, np.maximum(most, -least), new), new.capacity)


def _injections(network: Network, model: DispatchModel, point: Floats) -> tuple[Floats, Floats]:
    """The least and the most net power that each bus can inject."""
    at, buses, first = model.program.at(point), network.buses, model.first_angle
    upper = at.upper[:first].copy()
    caps = at.matrix[buses + len(model.limited) :].tocoo()
    room = at.row_upper[buses + len(model.limited) :] - caps.tocsr()[:, :first] @ at.lower[:first]
    upper[caps.col] = np.fmin(upper[caps.col], at.lower[caps.col] + room[caps.row])
    old = network.lines
    demand = at.row_lower[:buses] + incidence(old, buses).T @ (old.susceptance * old.shift)
    return model.supply @ at.lower[:first] - demand, model.supply @ upper - demand


def _by_shift_factors(network: Network, model: DispatchModel, injection: Floats, new: Lines) -> Floats:
    """Bounds for the existing lines, with every candidate as a pair of injections as large as its rating."""
    from scipy.sparse.linalg import splu

    old, buses = network.lines, network.buses
    ends, dependent = incidence(old, buses), model.dependent_buses()
    pushed = np.abs(old.susceptance * old.shift)
    injection = injection + abs(ends).T @ pushed + abs(incidence(new, buses)).T @ new.capacity
    limit = old.capacity.copy()
    if not np.isfinite(injection).all():
        return limit
    try:
        factors = splu((ends.T @ model.flow_matrix)[dependent][:, dependent].tocsc())
    except RuntimeError:
        return limit
    unrated = np.flatnonzero(np.isinf(limit))
    for rows in np.array_split(unrated, len(unrated) // 500 + 1):
        shift_factors = factors.solve(model.flow_matrix[rows][:, dependent].toarray().T)
        limit[rows] = injection[dependent] @ np.abs(shift_factors) + pushed[rows]
    return limit


def _angle_limits(network: Network, new: Lines, old_span: Floats, new_span: Floats) -> Floats:
    """Within an island, the shortest path of angle limits. Across islands, the longest path that a plan can make."""
    old, buses = network.lines, network.buses
    terminals, position = np.unique(np.append(new.from_bus, new.to_bus), return_inverse=True)
    if not len(terminals):
        return np.zeros(0)
    distance = dijkstra(_shortest_edges(old, old_span, buses), directed=False, indices=terminals)[:, terminals]
    start, end = position[: len(new)], position[len(new) :]
    limit, island = distance[start, end], islands(old, buses)[terminals]
    crossing = island[start] != island[end]
    if crossing.any():
        # Parts that a plan leaves unconnected can be turned until their lowest angles agree. What is left is the
        # spread within one part: a path through each island at most once, and the candidates between them.
        gates = np.unique(np.append(start[crossing], end[crossing]))
        groups = [gates[island[gates] == number] for number in np.unique(island[gates])]
        bridges = np.sort(new_span[crossing])[::-1][: len(groups) - 1]
        limit[crossing] = sum(distance[np.ix_(group, group)].max() for group in groups) + bridges.sum()
    return limit


def _shortest_edges(lines: Lines, span: Floats, buses: int) -> Sparse:
    """The graph with the shortest of each set of parallel lines, as a sparse matrix would add them up."""
    low, high = np.minimum(lines.from_bus, lines.to_bus), np.maximum(lines.from_bus, lines.to_bus)
    order = np.argsort(span, kind="stable")
    order = order[np.isfinite(span[order])]
    chosen = order[np.unique((low * buses + high)[order], return_index=True)[1]]
    return entries(low[chosen], high[chosen], np.maximum(span[chosen], 1e-12), (buses, buses))
