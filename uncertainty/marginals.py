"""Marginal distributions, each as a rising map from a standard normal score to a parameter's value."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from attrs import frozen

from ..core.arrays import Floats
from ..core.errors import suggestion
from .inputs import Source

FAMILIES = ("normal", "lognormal", "weibull", "beta", "empirical")

# The normal tail underflows a little beyond this score.
_FAR = 37.0


class Marginal(ABC):
    """One family for several parameters, which run along the last axis."""

    @abstractmethod
    def values(self, scores: Floats) -> Floats: ...


@frozen(eq=False)
class Lognormal(Marginal):
    origin: Floats
    median: Floats
    sigma: Floats

    def values(self, scores: Floats) -> Floats:
        return self.origin + self.median * np.exp(self.sigma * scores)


@frozen(eq=False)
class Weibull(Marginal):
    origin: Floats
    scale: Floats
    power: Floats

    def values(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        tail = ndtr(-np.minimum(np.abs(scores), _FAR))
        return self.origin + self.scale * np.where(scores > 0, -np.log(tail), -np.log1p(-tail)) ** self.power


@frozen(eq=False)
class Beta(Marginal):
    lower: Floats
    upper: Floats
    a: Floats
    b: Floats

    def values(self, scores: Floats) -> Floats:
        from scipy.special import betaincinv, ndtr

        # Each half is computed from its own end, where the tail probability keeps its digits.
        high = scores > 0
        tail = ndtr(-np.minimum(np.abs(scores), 8.0))
        share = betaincinv(np.where(high, self.b, self.a), np.where(high, self.a, self.b), tail)
        return self.lower + (self.upper - self.lower) * np.where(high, 1 - share, share)


@frozen(eq=False)
class Empirical(Marginal):
    """Interpolates the sorted observations, a row for each parameter, of which the first `counts` are real."""

    ordered: Floats
    counts: Floats

    def values(self, scores: Floats) -> Floats:
        from scipy.special import ndtr

        position = np.clip(ndtr(scores) * self.counts - 0.5, 0, self.counts - 1)
        below = np.minimum(position, self.counts - 2).astype(np.intp)
        flat = below + self.ordered.shape[1] * np.arange(len(self.counts))
        low, high = self.ordered.take(flat), self.ordered.take(flat + 1)
        return low + (position - below) * (high - low)


def fitted(
    family: str, mean: Floats, std: Floats, lower: Floats, upper: Floats, observed: Floats | None, source: Source
) -> Marginal | None:
    """The family with these moments, for the parameters whose `std` is positive. None stands for normal."""
    if family not in FAMILIES:
        hint = suggestion(str(family), FAMILIES)
        raise source.error(f"{family!r} is not one of the distributions ({', '.join(FAMILIES)}){hint}")
    keep = std > 0
    if family == "empirical" and observed is None:
        raise source.error("an empirical distribution needs observations: give a history, or choose another family")
    if family == "normal" or not keep.any():
        return None
    if family == "empirical":
        assert observed is not None
        columns = observed.T[keep]
        return Empirical(np.ascontiguousarray(np.sort(columns, axis=1)), np.isfinite(columns).sum(axis=1) * 1.0)
    if family == "beta":
        source.refuse((keep & np.isinf(upper - lower), "a beta distribution needs two finite bounds, unlike {}"))
        room = (mean - lower)[keep] * (upper - mean)[keep]
        too_wide = keep.copy()
        too_wide[keep] = std[keep] ** 2 >= room
        cause = "no beta distribution fits {}: the variance must be below (mean - lower bound) * (upper bound - mean)"
        source.refuse((too_wide, cause))
        total, share = room / std[keep] ** 2 - 1, (mean - lower)[keep] / (upper - lower)[keep]
        return Beta(lower[keep], upper[keep], total * share, total * (1 - share))
    origin = np.where(np.isfinite(lower), np.minimum(lower, 0.0), 0.0)
    source.refuse((keep & (mean <= origin), f"a {family} distribution needs a positive mean, unlike that of {{}}"))
    origin, excess = origin[keep], (mean - origin)[keep]
    log_ratio = np.log1p((std[keep] / excess) ** 2)
    if family == "lognormal":
        return Lognormal(origin, excess * np.exp(-log_ratio / 2), np.sqrt(log_ratio))
    return _weibull(origin, excess, log_ratio)


def _weibull(origin: Floats, mean: Floats, log_ratio: Floats) -> Weibull:
    """Bisect for the power 1/k at which log(E[x²] / E[x]²) is `log_ratio`."""
    from scipy.special import gammaln

    low, high = np.full(len(mean), math.log(1e-12)), np.full(len(mean), math.log(100.0))
    for _ in range(60):
        middle = (low + high) / 2
        above = gammaln(1 + 2 * np.exp(middle)) - 2 * gammaln(1 + np.exp(middle)) > log_ratio
        low, high = np.where(above, low, middle), np.where(above, middle, high)
    power = np.exp(high)
    return Weibull(origin, mean * np.exp(-gammaln(1 + power)), power)
