"""Checks a correlation, repairs what rounding broke, and splits it into blocks."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from scipy import sparse

from ...core.arrays import Flags, Floats, Indices, csr, floats, indices
from ..inputs import Source, numbers
from .correlation import NEGLIGIBLE, Block, Correlation, Equal, General

# Rounding to one decimal moves an entry by this much at most, and an eigenvalue by about _NOISE * sqrt(size).
_ROUNDING = 0.05
_NOISE = 0.06
_TOLERANCE = 1e-8


def factored(correlation: Any, uncertain: Flags, source: Source) -> Correlation:
    """From one number for all pairs, or a dense or sparse matrix. Only `uncertain` parameters enter the blocks."""
    size = len(uncertain)
    if not sparse.issparse(correlation):
        correlation = numbers(correlation, "the correlation", source)
        if correlation.ndim == 0:
            return Correlation(size, [_equal(float(correlation), uncertain, source)])
    if correlation.shape != (size, size):
        raise source.error(f"the correlation matrix has shape {correlation.shape}, for {size} parameters")
    matrix = csr(correlation).copy()
    matrix.eliminate_zeros()
    _check_entries(matrix, source)
    blocks: list[Block] = []
    alone: list[int] = []
    change = lowest = 0.0
    for rows in _components(matrix):
        if len(rows) == 1:
            alone.extend(rows[uncertain[rows]])
            continue
        part = _submatrix(matrix, rows)
        block, eigenvalue = _block(rows, part)
        if eigenvalue < -_TOLERANCE:
            assert isinstance(block, General)
            repaired = block.root @ block.root.T
            moved = float(np.abs(repaired - part).max())
            if moved > _ROUNDING or eigenvalue < -_NOISE * math.sqrt(len(rows)):
                raise source.error(
                    f"the correlations among {source.listed(rows)} contradict each other: the matrix is indefinite "
                    f"(eigenvalue {eigenvalue:.3g}; a repair would change an entry by {moved:.2g}), "
                    "more than rounding explains"
                )
            part, change, lowest = repaired, max(change, moved), min(lowest, eigenvalue)
        keep = uncertain[rows]
        if keep.any():
            blocks.append(block if keep.all() else _block(rows[keep], part[np.ix_(keep, keep)])[0])
    if change:
        source.warn(
            f"the correlation matrix is slightly indefinite (eigenvalue {lowest:.2g}), as rounding leaves it; "
            f"it was repaired, which changed no entry by more than {change:.2g}"
        )
    return Correlation(size, [Equal(indices(alone), 0.0), *blocks])


def clipped_root(matrix: Floats) -> tuple[Floats, float]:
    """A root of the matrix without its negative eigenvalues, scaled to a unit diagonal; and the least eigenvalue."""
    values, vectors = np.linalg.eigh(matrix)
    keep = values > NEGLIGIBLE
    root = vectors[:, keep] * np.sqrt(values[keep])
    return root / np.linalg.norm(root, axis=1, keepdims=True), float(values[0])


def _equal(rho: float, uncertain: Flags, source: Source) -> Equal:
    size = len(uncertain)
    if not -1 <= rho <= 1:
        raise source.error(f"the correlation {rho:g} is outside [-1, 1]")
    if 1 + (size - 1) * rho < -_TOLERANCE:
        raise source.error(
            f"{size} parameters cannot all have the correlation {rho:g} with each other: "
            f"the least possible is {-1 / (size - 1):.4g}"
        )
    rows = np.flatnonzero(uncertain)
    return Equal(rows, rho if len(rows) > 1 else 0.0)


def _check_entries(matrix: Any, source: Source) -> None:
    found = matrix.tocoo()
    causes = [
        f"the correlation of {source.name(found.row[k])} and {source.name(found.col[k])} is {found.data[k]:g}, "
        "not a number in [-1, 1]"
        for k in np.flatnonzero(~(np.abs(found.data) <= 1 + _TOLERANCE))[:10]
    ]
    own = matrix.diagonal()
    causes += [
        f"the correlation of {source.name(i)} with itself is {own[i]:g}, not 1"
        for i in np.flatnonzero(np.abs(own - 1) > _TOLERANCE)[:10]
    ]
    skew = sparse.coo_array(sparse.triu(matrix - matrix.T))
    for k in np.flatnonzero(np.abs(skew.data) > _TOLERANCE)[:10]:
        i, j = skew.row[k], skew.col[k]
        causes.append(
            f"the matrix is not symmetric: the correlation of {source.name(i)} and {source.name(j)} "
            f"is both {matrix[i, j]:g} and {matrix[j, i]:g}"
        )
    if causes:
        raise source.error(*causes)


def _components(matrix: Any) -> list[Indices]:
    from scipy.sparse.csgraph import connected_components

    if not matrix.shape[0]:
        return []
    labels = connected_components(matrix, directed=False)[1]
    return np.split(np.argsort(labels, kind="stable"), np.cumsum(np.bincount(labels))[:-1])


def _submatrix(matrix: Any, rows: Indices) -> Floats:
    """One connected block. SciPy's own indexing costs as much as the whole matrix is wide, for each block."""
    part = np.zeros((len(rows), len(rows)))
    for i, row in enumerate(rows):
        span = slice(matrix.indptr[row], matrix.indptr[row + 1])
        part[i, np.searchsorted(rows, matrix.indices[span])] = matrix.data[span]
    return (part + part.T) / 2


def _block(rows: Indices, matrix: Floats) -> tuple[Block, float]:
    """The cheapest form of a block, and its least eigenvalue if that is negative."""
    count = len(rows)
    if count == 1:
        return Equal(rows, 0.0), 0.0
    # Small blocks gain nothing from the closed form, and many of them would slow the solves among active bounds.
    rho = float(matrix[0, 1])
    if count > 8 and 1 + (count - 1) * rho >= 0 and np.count_nonzero(np.abs(matrix - rho) > 1e-13) <= count:
        off_diagonal = matrix[~np.eye(count, dtype=bool)]
        if np.ptp(off_diagonal) <= 2e-13:
            return Equal(rows, 1.0 if rho > 1 - NEGLIGIBLE else rho), 0.0
    try:
        root = np.linalg.cholesky(matrix)
        if root.diagonal().min() > 1e-2:
            return General(rows, floats(root), True), 0.0
    except np.linalg.LinAlgError:
        pass
    root, lowest = clipped_root(matrix)
    if lowest < -NEGLIGIBLE / 10:
        # The scaling spoilt the orthogonality of the columns.
        vectors, lengths, _ = np.linalg.svd(root, full_matrices=False)
        root = vectors * lengths
    return General(rows, root, False), min(lowest, 0.0)
