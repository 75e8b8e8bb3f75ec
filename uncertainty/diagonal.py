"""The ellipsoid that ignores correlation."""

from __future__ import annotations

from functools import cached_property

from .distributions.correlation import Correlation
from .ellipsoid import Ellipsoid


class Diagonal(Ellipsoid):
    """The ellipsoid of the variances alone. `distribution` keeps its correlation, by which a plan is judged."""

    @cached_property
    def _correlation(self) -> Correlation:
        return self.distribution.uncorrelated()._correlation
