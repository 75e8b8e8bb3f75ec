"""Units in which a program's numbers are near 1."""

import numpy as np

from ..core.arrays import Floats


def typical(values: Floats) -> float:
    """The median size of the finite values that are not 0."""
    sizes = np.abs(values[np.isfinite(values)])
    sizes = sizes[sizes > 1e-9 * sizes.max(initial=0.0)]
    return float(np.median(sizes)) if len(sizes) else 1.0
