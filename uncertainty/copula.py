"""The image of a ball of independent standard normals under a Gaussian copula and its marginals."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np

from ..core.arrays import Floats, floats
from .scaled import ScaledSet

# Slopes are means over these distances, as shares of beta: wide ones see past flat parts, narrow ones finish.
_SMOOTHING = (0.5, 0.12, 0.03, 0.005, 1e-5)
# All but the first two steps are stretched back to the sphere.
_STEPS = np.array([0.3, 0.03, 1.0, 0.5, 0.25, 0.1, 0.03, 0.008, 0.002])[:, None, None]
_AXES = 3
_SURVEY_ENTRIES = 50_000


class Copula(ScaledSet):
    """The scenarios `distribution.from_normals(z)` with `norm(z) <= beta`.

    It follows skewed marginals, and stays within the physical bounds. It is not convex, so `maximize` is a local
    search from several starts, and no worst case over it is proven.
    """

    exact_maximizer = False

    @property
    def centre(self) -> Floats:
        """The medians."""
        return self.distribution.from_normals(np.zeros(self.distribution.normals))

    def maximize(self, direction: Floats) -> Floats:
        given, direction = self.distribution, floats(direction)
        if not (self._reach * direction).any():
            return self.centre
        normals = self._starts(direction)
        for level, smoothing in enumerate(_SMOOTHING):
            normals, values = self._climb(normals, direction, smoothing * self.beta)
            normals = normals[np.argsort(-values, kind="stable")[: 3 if level == 0 else 1]]
        return given.from_normals(normals[0])

    def _on_sphere(self, normals: Floats) -> Floats:
        lengths = np.linalg.norm(normals, axis=-1, keepdims=True)
        return normals * (self.beta / np.where(lengths > 0, lengths, np.inf))

    def _starts(self, direction: Floats) -> Floats:
        """The centre, the best point if marginals were straight, the largest lone gains, and the survey's best."""
        given, sign = self.distribution, np.sign(direction)
        gains = direction * (given._values(self.beta * sign) - given._values(0 * sign))
        best = np.argsort(-gains, kind="stable")[:_AXES]
        alone = given._latent.root_rows(best) * sign[best, None]
        normals, points = self._survey
        seen = normals[np.argsort(-(points @ direction), kind="stable")[:_AXES]]
        return np.vstack(
            [np.zeros(given.normals), self._on_sphere(given._latent.pull(sign * gains)), self.beta * alone, seen]
        )

    @cached_property
    def _survey(self) -> tuple[Floats, Floats]:
        """Fixed points all over the ball, and their scenarios. With few parameters they reveal the other hills."""
        given, rng = self.distribution, np.random.default_rng(0)
        count = max(_SURVEY_ENTRIES // max(given.size, 50), 1)
        normals = self._on_sphere(rng.standard_normal((count, given.normals)))
        normals[::3] *= rng.random((len(normals[::3]), 1))
        return normals, given.from_normals(normals)

    def _climb(self, normals: Floats, direction: Floats, smoothing: float) -> tuple[Floats, Floats]:
        """Conditional-gradient steps from each row at once. A step is taken only if it gains."""
        given, each = self.distribution, np.arange(len(normals))
        values = given.from_normals(normals) @ direction
        enough = max(1e-3 * smoothing**2 / self.beta**2, 1e-11) * (np.abs(direction) @ self._reach)
        for _ in range(40):
            towards = self._on_sphere(given.pull_back(normals, direction, smoothing))
            ahead = towards - normals
            trials = np.concatenate(
                [normals + _STEPS * ahead, normals + _STEPS[2:] * self._ridge(normals, ahead, direction, smoothing)]
            )
            trials[2:] = self._on_sphere(trials[2:])
            reached = (given.from_normals(trials.reshape(-1, given.normals)) @ direction).reshape(len(trials), -1)
            step = reached.argmax(axis=0)
            gain = reached[step, each] - values
            normals = np.where(gain[:, None] > 0, trials[step, each], normals)
            values = values + np.maximum(gain, 0.0)
            if gain.max() <= enough:
                break
        return normals, values

    def _ridge(self, normals: Floats, ahead: Floats, direction: Floats, smoothing: float) -> Floats:
        """Steps that gain on both sides of a kink: the shortest mix of the gradients a little ahead and behind."""
        shift = self._on_sphere(ahead) * max(smoothing / self.beta, 1e-3)
        sides = np.concatenate([normals + shift, normals - shift])
        slopes = self.distribution.pull_back(sides, direction, smoothing / 10).reshape(2, len(normals), -1)
        one, other = slopes - (slopes * normals).sum(axis=-1, keepdims=True) * normals / self.beta**2
        apart = other - one
        share = (other * apart).sum(axis=1) / np.maximum((apart**2).sum(axis=1), 1e-300)
        return 0.3 * self._on_sphere(other - np.clip(share, 0, 1)[:, None] * apart)

    def contains(self, point: Floats, tolerance: float = 1e-6) -> bool:
        given, point, slack = self.distribution, floats(point), self._slack(tolerance)
        if point.shape != slack.shape:
            return False
        edge = np.full(given.size, self.beta)
        if not ((given._values(-edge) - slack <= point) & (point <= given._values(edge) + slack)).all():
            return False
        if not self._reach.any():
            return True
        # Each value is reached on an interval of scores, which is wide at a bound or at a repeated observation.
        below, above = np.tile(-edge, (2, 1)), np.tile(edge, (2, 1))
        for _ in range(55):
            middle = (below + above) / 2
            least, most = given._values(middle)
            passed = np.array([least >= point - slack, most > point + slack])
            below, above = np.where(passed, below, middle), np.where(passed, middle, above)
        return not self._beyond(below[0] / self.beta, above[1] / self.beta, 1 + tolerance)

    def _beyond(self, low: Floats, high: Floats, radius: float) -> bool:
        """Whether duality shows that no z with `norm(z) <= radius` has its scores between `low` and `high`."""
        from scipy.optimize import minimize

        latent, size = self.distribution._latent, len(low)
        if latent.distance((low + high) / 2, 0.0) <= radius:
            return False

        def dual(weights: Floats) -> tuple[float, Floats]:
            normals = latent.pull(weights[:size] - weights[size:])
            scores = latent.push(normals)
            value = normals @ normals / 2 - low @ weights[:size] + high @ weights[size:]
            return float(value), np.concatenate([scores - low, high - scores])

        def stop_when_shown(intermediate_result: Any) -> None:
            if intermediate_result.fun < -(radius**2) / 2:
                raise StopIteration

        result = minimize(
            dual,
            np.zeros(2 * size),
            jac=True,
            method="L-BFGS-B",
            bounds=[(0, 1e7)] * (2 * size),
            callback=stop_when_shown,
            options={"ftol": 1e-14, "gtol": 1e-10, "maxiter": 1000},
        )
        return bool(result.fun < -(radius**2) / 2)
