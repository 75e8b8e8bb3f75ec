"""What is random, apart from any set that a planner guards against."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from attrs import frozen
from scipy import sparse

from ...core.arrays import Floats, Indices, csr, diagonal, floats
from ...core.errors import InputError
from ..inputs import Source, bounds, non_negative, numbers, vector
from . import history
from .correlation import Correlation, independent
from .factoring import factored
from .marginals import Marginal, fitted


@frozen(eq=False, init=False, repr=False)
class Distribution:
    """Uncertain parameters: means, covariance, physical bounds, and marginals joined by a Gaussian copula.

    The covariance is a dense or sparse matrix and may be singular. `marginal` is normal, lognormal, weibull or beta
    (between the bounds), with the given mean and variance before clipping; the given correlation is also that of
    the copula. In every constructor, `names`, `file` and `place` only serve the messages.
    """

    mean: Floats
    std: Floats
    lower: Floats
    upper: Floats
    #: Of the values, for ellipsoids; and of their normal scores, for sampling and the copula set.
    _correlation: Correlation
    _latent: Correlation
    #: The parameters that are not normal.
    _marginals: tuple[tuple[Indices, Marginal], ...]

    def __init__(
        self,
        mean: Any,
        covariance: Any,
        lower: Any = None,
        upper: Any = None,
        *,
        marginal: str = "normal",
        names: Sequence[str] | None = None,
        file: object = "",
        place: str = "",
    ) -> None:
        source = Source(names, file, place)
        mean = vector(mean, "the mean", None, source)
        std, correlation = _standardised(covariance, len(mean), source)
        self._fill(*_fields(mean, std, correlation, lower, upper, marginal, source))

    @classmethod
    def from_std(
        cls,
        mean: Any,
        std: Any,
        correlation: Any = 0.0,
        lower: Any = None,
        upper: Any = None,
        *,
        marginal: str = "normal",
        names: Sequence[str] | None = None,
        file: object = "",
        place: str = "",
    ) -> Distribution:
        """From standard deviations, and one correlation for all pairs or a dense or sparse matrix of them."""
        return cls._of(*_fields(mean, std, correlation, lower, upper, marginal, Source(names, file, place)))

    @classmethod
    def from_observations(
        cls,
        values: Any,
        lower: Any = None,
        upper: Any = None,
        *,
        marginal: str = "empirical",
        shrinkage: float | None = None,
        names: Sequence[str] | None = None,
        file: object = "",
        place: str = "",
    ) -> Distribution:
        """Fit to observations, a row each, with NaN for gaps.

        `shrinkage`, from 0 to 1, pulls the correlations towards 0. By default it is estimated when there are fewer
        than ten observations for each parameter, and is 0 otherwise. Unless the marginals are normal, the copula's
        correlation comes from the ranks.
        """
        source = Source(names, file, place)
        values = numbers(values, "the observations", source)
        if values.ndim != 2 or not values.size:
            raise source.error(f"the observations have shape {values.shape}; give a row each, a column a parameter")
        if shrinkage is not None and non_negative(shrinkage, "shrinkage") > 1:
            raise source.error(f"shrinkage must be between 0 and 1, not {shrinkage:g}")
        lower, upper = bounds(lower, upper, values.shape[1], source)
        values = history.usable(values, lower, upper, source)
        mean, std = history.moments(values)
        family = fitted(marginal, mean, std, lower, upper, values, source)
        correlation = factored(history.estimated_correlation(values, shrinkage, source), std > 0, source)
        if family is None:
            return cls._of(mean, std, lower, upper, correlation, correlation, ())
        latent = factored(
            history.estimated_correlation(history.normal_scores(values), shrinkage, None), std > 0, source
        )
        return cls._of(mean, std, lower, upper, correlation, latent, ((np.flatnonzero(std), family),))

    @classmethod
    def joined(cls, groups: Iterable[Distribution]) -> Distribution:
        """Independent groups, one after the other. With none, there is no parameter."""
        groups = list(groups)
        starts = np.cumsum([0, *(group.size for group in groups)])
        return cls._of(
            *(
                np.concatenate([np.zeros(0), *(getattr(group, name) for group in groups)])
                for name in ("mean", "std", "lower", "upper")
            ),
            Correlation.joined(group._correlation for group in groups),
            Correlation.joined(group._latent for group in groups),
            tuple(
                (rows + start, family)
                for group, start in zip(groups, starts, strict=False)
                for rows, family in group._marginals
            ),
        )

    @classmethod
    def _of(cls, *fields: Any) -> Distribution:
        result = cls.__new__(cls)
        result._fill(*fields)
        return result

    def _fill(self, *fields: Any) -> None:
        for array in fields[:4]:
            array.flags.writeable = False
        self.__attrs_init__(*fields)  # pyright: ignore[reportAttributeAccessIssue]

    def __repr__(self) -> str:
        return f"<Distribution of {self.size} parameters>"

    @property
    def size(self) -> int:
        return len(self.mean)

    @property
    def normals(self) -> int:
        """How many independent standard normals drive the parameters. It need not equal `size`."""
        return self._latent.columns

    def covariance(self) -> Floats:
        """The dense matrix."""
        root = self.std[:, None] * self._correlation.root.toarray()
        return root @ root.T

    def uncorrelated(self) -> Distribution:
        """The same marginals, independent of each other."""
        none = independent(self.size, np.flatnonzero(self.std))
        return self._of(self.mean, self.std, self.lower, self.upper, none, none, self._marginals)

    def distance(self, point: Any, tolerance: float = 1e-9) -> float:
        """The Mahalanobis distance from the mean, whatever the bounds.

        It is infinite for a point that leaves the range of a singular covariance by more than `tolerance` standard
        deviations.
        """
        offset = floats(point) - self.mean
        rounding = 4 * np.spacing(np.abs(self.mean))
        certain = self.std == 0
        scale = np.maximum(np.abs(self.mean[certain]), self.std.max(initial=0.0))
        if not np.isfinite(offset).all() or (np.abs(offset[certain]) > tolerance * scale).any():
            return np.inf
        std = np.where(certain, np.inf, self.std)
        return self._correlation.distance(offset / std, tolerance + float(np.linalg.norm(rounding / std)))

    def sample(self, rng: np.random.Generator, n: int) -> Floats:
        """`n` scenarios, a row each, clipped to the bounds. Drawing them in batches gives the same rows."""
        return self.from_normals(rng.standard_normal((n, self.normals)))

    def from_normals(self, normals: Any) -> Floats:
        """The scenario for a vector of independent standard normals, or for each row of them."""
        return np.ascontiguousarray(self._values(self._latent.push(floats(normals))))

    def pull_back(self, normals: Any, gradient: Any, smoothing: float = 0.0) -> Floats:
        """The gradient by the normals of a function whose gradient at `from_normals(normals)` is `gradient`.

        Clipped and empirical marginals have flat parts. With `smoothing`, each slope is the mean over that many
        standard deviations to either side, which sees beyond them.
        """
        return self._latent.pull(floats(gradient) * self._slopes(self._latent.push(floats(normals)), smoothing))

    def _values(self, scores: Floats) -> Floats:
        values = scores * self.std
        values += self.mean
        for rows, family in self._marginals:
            values[..., rows] = family.values(scores[..., rows])
        return np.clip(values, self.lower, self.upper, out=values)

    def _slopes(self, scores: Floats, smoothing: float) -> Floats:
        step = max(smoothing, 1e-5)
        return (self._values(scores + step) - self._values(scores - step)) / (2 * step)


def checked(distribution: Any) -> Distribution:
    if not isinstance(distribution, Distribution):
        kind = type(distribution).__name__
        raise InputError(f"a set is built from a Distribution, not from a {kind}: use Distribution(mean, covariance)")
    return distribution


def _standardised(covariance: Any, size: int, source: Source) -> tuple[Floats, Any]:
    if not sparse.issparse(covariance):
        covariance = numbers(covariance, "the covariance", source)
        if covariance.size == size * size <= 1:
            covariance = covariance.reshape(size, size)
    if covariance.shape != (size, size):
        raise source.error(f"the covariance has shape {covariance.shape}, for {size} parameters")
    matrix = csr(covariance)
    variance, weight = matrix.diagonal(), abs(matrix).sum(axis=1) + abs(matrix).sum(axis=0)
    source.refuse(
        (~np.isfinite(weight), "a covariance of {} is not a finite number"),
        (variance < 0, "the variance of {} is negative"),
        ((variance == 0) & (weight > 0), "the variance of {} is 0, but a covariance with another parameter is not"),
    )
    std = np.sqrt(variance)
    scale = diagonal(1 / np.where(std > 0, std, 1.0))
    return std, scale @ matrix @ scale + diagonal(std == 0)


def _fields(
    mean: Any, std: Any, correlation: Any, lower: Any, upper: Any, marginal: str, source: Source
) -> tuple[Any, ...]:
    mean = vector(mean, "the mean", None, source)
    std = vector(std, "the standard deviation", len(mean), source)
    lower, upper = bounds(lower, upper, len(mean), source)
    source.refuse(
        (~np.isfinite(mean), "the mean of {} is not a finite number"),
        (~(np.isfinite(std) & (std >= 0)), "the standard deviation of {} must be a finite number, 0 or more"),
        ((mean < lower) | (mean > upper), "the mean of {} lies outside the physical bounds"),
    )
    blocks = factored(correlation, std > 0, source)
    family = fitted(marginal, mean, std, lower, upper, None, source)
    return mean, std, lower, upper, blocks, blocks, () if family is None else ((np.flatnonzero(std), family),)
