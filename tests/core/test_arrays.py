import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridhedge.core.arrays import beside, csr, stacked, weighted_rows


@given(st.integers(0, 4), st.lists(st.integers(0, 4), min_size=1, max_size=4), st.integers(0, 99))
def test_joining_sparse_blocks_equals_joining_dense_ones(height, widths, seed):
    rng = np.random.default_rng(seed)
    blocks = [rng.normal(size=(height, width)) * (rng.random((height, width)) < 0.5) for width in widths]
    whole, weights = np.hstack(blocks), rng.normal(size=height)
    assert np.array_equal(beside(*blocks).toarray(), whole)
    assert np.array_equal(stacked(*(csr(block).T for block in blocks)).toarray(), whole.T)
    assert weighted_rows(weights, csr(whole)) == pytest.approx(weights @ whole)
