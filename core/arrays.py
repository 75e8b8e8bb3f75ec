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
    return sparse.csr_array(
        (dense[rows, columns], columns.astype(np.int32), starts.astype(np.int32)), shape=dense.shape
    )


def zeros(rows: int, columns: int) -> Sparse:
    return sparse.csr_array((rows, columns), dtype=np.float64)


def entries(rows: Any, columns: Any, values: Any, shape: tuple[int, int]) -> Sparse:
    """A sparse matrix from its entries; one value may stand for all."""
    rows = indices(rows)
    return sparse.csr_array((np.broadcast_to(floats(values), rows.shape), (rows, indices(columns))), shape=shape)


def diagonal(values: Any) -> Sparse:
    count = len(values)
    return entries(np.arange(count), np.arange(count), values, (count, count))


def beside(*blocks: Any) -> Sparse:
    return sparse.hstack([csr(block) for block in blocks], format="csr")


def stacked(*blocks: Any) -> Sparse:
    return sparse.vstack([csr(block) for block in blocks], format="csr")
