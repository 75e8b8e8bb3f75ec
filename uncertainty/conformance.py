"""The check that an uncertainty set keeps the promises of its interface."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from ..core.arrays import Floats, floats
from ..core.conformance import NotApplicable, expect, run_checks, shipped
from ..core.sets import SetDescription, UncertaintySet

_MOST_COLUMNS = 300


def check_set(uncertainty: UncertaintySet) -> dict[str, str]:
    """Raise `AssertionError`, listing every failure, unless the set behaves as searches and proofs assume.

    Returns each check's name with "passed", or with the reason why it does not apply.
    """
    expect(isinstance(uncertainty, UncertaintySet), f"{uncertainty!r} is not an instance of UncertaintySet")
    trial = _Trial(uncertainty)
    checks = (
        trial.centre_is_a_member,
        trial.maximizers_are_members,
        trial.maximizers_are_best,
        trial.length_of_a_direction_does_not_matter,
        trial.arguments_and_state_are_left_alone,
        trial.outsiders_are_refused,
        trial.support_matches,
        trial.inflated_copy_is_larger,
        trial.members_match,
        trial.description_matches,
        trial.pickles,
    )
    return run_checks(uncertainty, checks)


class _Trial:
    """The checks, which share one batch of directions and their maximisers."""

    def __init__(self, uncertainty: UncertaintySet) -> None:
        self.set = uncertainty

    @cached_property
    def centre(self) -> Floats:
        return floats(self.set.centre).copy()

    @cached_property
    def directions(self) -> Floats:
        size, rng = len(self.centre), np.random.default_rng(0)
        axes = np.eye(min(size, 4), size)
        sparse = rng.normal(size=(4, size)) * (rng.random((4, size)) < 0.5)
        return np.vstack([rng.normal(size=(12, size)), np.ones(size), -np.ones(size), axes, -axes, sparse])

    @cached_property
    def points(self) -> Floats:
        return floats([np.array(self.set.maximize(direction.copy())) for direction in self.directions])

    @cached_property
    def values(self) -> Floats:
        return (self.directions * self.points).sum(axis=1)

    @cached_property
    def slack(self) -> Floats:
        """What is forgiven in each value: more where the maximiser is only a local search."""
        return np.abs(self.directions) @ ((1e-6 if self.set.exact_maximizer else 1e-2) * self.width)

    @cached_property
    def width(self) -> Floats:
        """The set's size in each parameter, kept above the rounding errors."""
        width = np.ptp(np.vstack([self.points, self.centre]), axis=0)
        return width + 1e-3 * (np.abs(self.centre).max(initial=0.0) or width.max(initial=0.0) or 1.0)

    def expect_values(self, found: Floats, what: str, among: slice = slice(None)) -> None:
        right = self.values[among]
        expect(np.shape(found) == right.shape, f"{what} has shape {np.shape(found)}, for {len(right)} directions")
        for value, best, slack, g in zip(found, right, self.slack[among], self.directions[among], strict=True):
            expect(abs(value - best) <= slack, f"{what} reaches {value:.9g} and maximize {best:.9g}, along {g}")

    def centre_is_a_member(self, part: UncertaintySet) -> None:
        expect(isinstance(part.centre, np.ndarray) and self.centre.ndim == 1, "centre must be a NumPy vector")
        expect(np.isfinite(self.centre).all(), "the centre is not finite")
        expect(part.contains(self.centre), "contains refuses the centre")

    def maximizers_are_members(self, part: UncertaintySet) -> None:
        for direction in (0 * self.centre, *self.directions):
            point = part.maximize(direction.copy())
            expect(isinstance(point, np.ndarray) and point.shape == self.centre.shape, f"maximize returned {point!r}")
            expect(np.isfinite(point).all(), f"the maximiser of {direction} is {point}")
            expect(part.contains(point), f"contains refuses {point}, the maximiser of {direction}")

    def maximizers_are_best(self, part: UncertaintySet) -> None:
        self.expect_values(np.maximum(self.values, self.directions @ self.centre), "the centre")
        if not part.exact_maximizer:
            raise NotApplicable("the maximiser is only local, so it was compared with the centre alone")
        self.expect_values((self.directions @ self.points.T).max(axis=1), "another member")

    def length_of_a_direction_does_not_matter(self, part: UncertaintySet) -> None:
        for length in (1e-9, 1e9):
            found = floats([direction @ part.maximize(length * direction) for direction in self.directions[:4]])
            self.expect_values(found, f"a direction {length:g} times as long", slice(4))

    def arguments_and_state_are_left_alone(self, part: UncertaintySet) -> None:
        for direction, before in zip(self.directions[:4], self.points, strict=False):
            argument = direction.copy()
            point = part.maximize(argument)
            kept = point.copy()
            part.maximize(-direction)
            part.contains(point)
            expect(np.array_equal(argument, direction), "maximize changed its argument")
            expect(np.array_equal(point, kept), "a point that maximize returned was changed by a later call")
            expect(np.allclose(point, before), "the same direction gave two different points")
        expect(np.array_equal(part.centre, self.centre), "the centre moved")

    def outsiders_are_refused(self, part: UncertaintySet) -> None:
        if not len(self.centre):
            raise NotApplicable("the set has no parameters")
        step = self.width.max() * (0.02 if part.exact_maximizer else 2.0)
        for direction, point in zip(self.directions, self.points, strict=True):
            if direction.any():
                outside = point + step * direction / np.abs(direction).max()
                expect(not part.contains(outside), f"contains accepts {outside}, beyond the maximiser of {direction}")

    def support_matches(self, part: UncertaintySet) -> None:
        self.expect_values(part.support(self.directions.copy()), "support")

    def inflated_copy_is_larger(self, part: UncertaintySet) -> None:
        before, grown = self.values, part.inflated(2.0)
        if grown is None:
            raise NotApplicable("the set has no inflated copy")
        gains = grown.support(self.directions) - before + self.slack
        expect((gains.min() if part.exact_maximizer else gains.mean()) >= 0, "it reaches less far than the set")
        self.expect_values(floats([g @ part.maximize(g) for g in self.directions[:4]]), "once inflated, it", slice(4))

    def members_match(self, part: UncertaintySet) -> None:
        members = part.members()
        if members is None:
            raise NotApplicable("the set is not finite")
        self.expect_values((self.directions @ members.T).max(axis=1), "the best of the members")
        expect(all(part.contains(member) for member in members[:200]), "contains refuses one of the members")

    def description_matches(self, part: UncertaintySet) -> None:
        form = part.describe()
        if form is None:
            raise NotApplicable("the set has no description, so no worst case over it can be proven")
        count = len(form.lower)
        expect(form.origin.shape == self.centre.shape, f"origin has shape {form.origin.shape}")
        expect(form.factor.shape == (len(self.centre), count), f"factor has shape {form.factor.shape}")
        expect(form.matrix.shape == (len(form.limit), count), f"matrix has shape {form.matrix.shape}")
        expect(form.upper.shape == (count,) and np.isfinite([form.lower, form.upper]).all(), "u needs finite bounds")
        inside = np.concatenate([np.zeros(0), *form.balls])
        expect(len(np.unique(inside)) == len(inside), "the balls overlap")
        if count > _MOST_COLUMNS:
            raise NotApplicable(f"only the shapes are checked beyond {_MOST_COLUMNS} columns: check a smaller set too")
        among = slice(None) if count <= 50 else slice(10, 14)
        found = floats([described_support(form, direction) for direction in self.directions[among]])
        self.expect_values(found, "the description", among)

    def pickles(self, part: UncertaintySet) -> None:
        copy = shipped(part)
        self.expect_values(floats([g @ copy.maximize(g) for g in self.directions[:4]]), "a pickled copy", slice(4))


def described_support(form: SetDescription, direction: Floats) -> float:
    """The largest `direction @ point` in a description, found by a general method that knows nothing of the set."""
    from scipy.optimize import minimize

    gain, matrix = form.factor.T @ direction, form.matrix.toarray()
    length = np.linalg.norm(gain)
    if length == 0:
        return float(direction @ form.origin)
    balls = floats([np.isin(np.arange(len(gain)), ball) for ball in form.balls]).reshape(-1, len(gain))

    def room(u: Floats) -> Floats:
        return np.concatenate([form.limit - matrix @ u, 1 - balls @ u**2])

    rules = {"type": "ineq", "fun": room, "jac": lambda u: -np.vstack([matrix, 2 * balls * u])}
    best, u = -np.inf, np.clip(0.0, form.lower, form.upper)
    # The method can stall; a restart with another scale of the objective gets it going again.
    for scale in (1.0, 30.0, 0.3):
        cost = -scale * gain / length
        u = minimize(
            lambda u, cost=cost: (cost @ u, cost),
            u,
            jac=True,
            method="SLSQP",
            bounds=list(zip(form.lower, form.upper, strict=True)),
            constraints=[rules] if len(matrix) + len(balls) else [],
            options={"ftol": 1e-13, "maxiter": 300},
        ).x
        if room(u).min(initial=0.0) > -1e-7:
            best = max(best, gain @ u)
    return float(direction @ form.origin + best)
