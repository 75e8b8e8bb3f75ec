"""Marginal distributions, each as a rising map from a standard normal score to a parameter's value."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod

import numpy as np
from attrs import frozen

from ...core.arrays import Floats
from ...core.errors import suggestion
from ..inputs import Source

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


class Beta(Marginal):
    """The quantile function costs microseconds a value, so its logit is interpolated wherever that is accurate."""

    _EDGE, _KNOTS = 8.0, 257

    def __init__(self, lower: Floats, upper: Floats, a: Floats, b: Floats) -> None:
        from scipy.special import betaln, expit, log_expit

        self.lower, self.width, self.a, self.b = lower, upper - lower, a, b
        shapes, which = np.unique(np.round(np.log([a, b]), 12), axis=1, return_inverse=True)
        a, b = np.exp(shapes)[:, :, None]
        fine = np.linspace(-self._EDGE, self._EDGE, 2 * self._KNOTS - 1)
        knots, exact = fine[::2], _beta_logit(a, b, fine)
        y = exact[:, ::2]
        log_slope = betaln(a, b) - a * log_expit(y) - b * log_expit(-y) - knots**2 / 2 - math.log(2 * math.pi) / 2
        slope = np.where(np.abs(y) < 600, np.exp(np.minimum(log_slope, 50)), 0.0) * (knots[1] - knots[0])
        rise, left, right = np.diff(y), slope[:, :-1], slope[:, 1:]
        cubic = np.array([left + right - 2 * rise, 3 * rise - 2 * left - right, left, y[:, :-1]])
        error = np.abs(expit(np.polyval(cubic, 0.5)) - expit(exact[:, 1::2])).max(axis=1)
        self.cubic, self.first = cubic.reshape(4, -1), which.ravel() * (self._KNOTS - 1)
        self.rough = np.flatnonzero(~(error < 1e-7)[which.ravel()])

    def values(self, scores: Floats) -> Floats:
        from scipy.special import expit

        scores = np.clip(scores, -self._EDGE, self._EDGE)
        position = (scores + self._EDGE) * ((self._KNOTS - 1) / (2 * self._EDGE))
        piece = np.minimum(position.astype(np.intp), self._KNOTS - 2)
        position -= piece
        piece += self.first
        logit = self.cubic[0].take(piece)
        for coefficients in self.cubic[1:]:
            logit *= position
            logit += coefficients.take(piece)
        if len(self.rough):
            logit[..., self.rough] = _beta_logit(self.a[self.rough], self.b[self.rough], scores[..., self.rough])
        return self.lower + self.width * expit(logit)


def _beta_logit(a: Floats, b: Floats, scores: Floats) -> Floats:
    """The logit of a beta quantile, computed from the nearer end of [0, 1], where it keeps its digits."""
    from scipy.special import betainc, betainccinv, betaincinv, ndtr

    high = ndtr(scores) > betainc(a, b, 0.5)
    p, q, scores = np.where(high, b, a), np.where(high, a, b), np.where(high, -scores, scores)
    share, tail, far = np.empty(scores.shape), ndtr(-np.abs(scores)), scores > 0
    share[far], share[~far] = betainccinv(p[far], q[far], tail[far]), betaincinv(p[~far], q[~far], tail[~far])
    share = np.clip(share, 1e-300, 1 - 1e-16)
    return np.where(high, -1, 1) * (np.log(share) - np.log1p(-share))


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
