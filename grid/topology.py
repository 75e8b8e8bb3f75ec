"""A set of lines as a graph."""

from __future__ import annotations

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..core.arrays import Floats, Indices, Sparse, entries, indices
from .network import Lines


def incidence(lines: Lines, buses: int) -> Sparse:
    """A row for each line: 1 at its from-bus and -1 at its to-bus."""
    count, ends = len(lines), np.append(lines.from_bus, lines.to_bus)
    return entries(np.tile(np.arange(count), 2), ends, np.repeat([1.0, -1.0], count), (count, buses))


def islands(lines: Lines, buses: int) -> Indices:
    """The number of each bus's island."""
    return indices(connected_components(entries(lines.from_bus, lines.to_bus, 1.0, (buses, buses)), directed=False)[1])


def references(lines: Lines, buses: int) -> Indices:
    """One bus of each island: the best connected, which keeps shift factors small."""
    strength = abs(incidence(lines, buses)).T @ np.minimum(lines.capacity, 1e4)
    order = np.argsort(-strength, kind="stable")
    return order[np.unique(islands(lines, buses)[order], return_index=True)[1]]


def shortest_of_parallel(lines: Lines, length: Floats, buses: int) -> Sparse:
    """The graph with the shortest of each set of parallel lines, as a sparse matrix would add them up."""
    low, high = np.minimum(lines.from_bus, lines.to_bus), np.maximum(lines.from_bus, lines.to_bus)
    order = np.argsort(length, kind="stable")
    order = order[np.isfinite(length[order])]
    chosen = order[np.unique((low * buses + high)[order], return_index=True)[1]]
    graph = entries(low[chosen], high[chosen], np.maximum(length[chosen], 1e-300), (buses, buses))
    graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
    return graph
