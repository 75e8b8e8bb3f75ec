"""Array types and converters shared by the data classes."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.intp]
Flags: TypeAlias = NDArray[np.bool_]
# Always a scipy.sparse.csr_array; SciPy's own annotations lose the type at every operation.
Sparse: TypeAlias = Any


def floats(values: Any) -> Floats:
    return np.asarray(values, dtype=np.float64)


def indices(values: Any) -> Indices:
    return np.asarray(values, dtype=np.intp)


def flags(values: Any) -> Flags:
    return np.asarray(values, dtype=np.bool_)


def csr(matrix: Any) -> Sparse:
    if isinstance(matrix, sparse.csr_array) and matrix.dtype == np.float64:
        return matrix
    if sparse.issparse(matrix):
        return sparse.csr_array(matrix, dtype=np.float64)
    # Directly: SciPy's route through coordinates takes three times as long, and models grow thousands of times.
    dense = np.atleast_2d(floats(matrix))
    rows, columns = np.nonzero(dense)
    starts = np.searchsorted(rows, np.arange(len(dense) + 1))
    return _from_rows(dense[rows, columns], columns, starts, (len(dense), dense.shape[1]))


def zeros(rows: int, columns: int) -> Sparse:
    return _from_rows(np.zeros(0), np.zeros(0), np.zeros(rows + 1), (rows, columns))


def entries(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Sparse:
    """A sparse matrix from its entries; one value may stand for all."""
    rows = indices(rows)
    return sparse.csr_array((np.broadcast_to(floats(values), rows.shape), (rows, indices(columns))), shape=shape)


def diagonal(values: Any) -> Sparse:
    count = len(values)
    return _from_rows(np.array(values, dtype=np.float64), np.arange(count), np.arange(count + 1), (count, count))


def _from_rows(data: Any, columns: Any, starts: Any, shape: tuple[int, int]) -> Sparse:
    kind = np.int32 if max(len(data), *shape) < 2**31 else np.int64
    return sparse.csr_array((data, columns.astype(kind, copy=False), starts.astype(kind, copy=False)), shape=shape)


# These two join the arrays directly: SciPy's general route takes several times as long.
def beside(*blocks: Any) -> Sparse:
    parts = [csr(block) for block in blocks]
    heights, widths = zip(*(part.shape for part in parts), strict=True)
    if len(set(heights)) > 1:
        raise ValueError(f"blocks of {heights} rows cannot stand beside each other")
    starts = np.sum([part.indptr for part in parts], axis=0)
    data, columns, free = np.empty(starts[-1]), np.empty(starts[-1], dtype=np.intp), starts[:-1]
    for part, first in zip(parts, np.cumsum([0, *widths[:-1]]), strict=True):
        counts = np.diff(part.indptr)
        at = np.repeat(free - part.indptr[:-1], counts) + np.arange(part.indptr[-1])
        data[at], columns[at], free = part.data[: len(at)], part.indices[: len(at)] + first, free + counts
    return _from_rows(data, columns, starts, (heights[0], sum(widths)))


def stacked(*blocks: Any) -> Sparse:
    parts = [csr(block) for block in blocks]
    heights, widths = zip(*(part.shape for part in parts), strict=True)
    if len(set(widths)) > 1:
        raise ValueError(f"blocks of {widths} columns cannot be stacked")
    return _from_rows(
        np.concatenate([part.data[: part.indptr[-1]] for part in parts]),
        np.concatenate([part.indices[: part.indptr[-1]] for part in parts]),
        np.cumsum(np.concatenate([[0], *(np.diff(part.indptr) for part in parts)])),
        (sum(heights), widths[0]),
    )


def weighted_rows(weights: Floats, matrix: Sparse) -> Floats:
    """`weights @ matrix`, without building the transpose."""
    return floats(
        np.bincount(matrix.indices, np.repeat(weights, np.diff(matrix.indptr)) * matrix.data, matrix.shape[1])
    )
