import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from gridhedge.core import InputError
from gridhedge.uncertainty import Diagonal, Distribution, Ellipsoid
from gridhedge.uncertainty.conformance import described_support

seeds = st.integers(0, 2**32 - 1)
betas = st.sampled_from([0.3, 1.0, 2.3, 12.0])


def generated(seed):
    """A distribution and a direction. Singular matrices, repeated rows, and means on a bound are all common."""
    rng = np.random.default_rng(seed)
    size = rng.integers(1, 11)
    mean = rng.uniform(0, 3, size) * (rng.random(size) > 0.15)
    upper = mean + rng.choice([0, 1, 2.5, np.inf], size)
    direction = np.round(rng.normal(size=size), rng.choice([0, 8]))
    if rng.random() < 0.3:
        rho = rng.choice([0, 0.7, 1, -0.5 / size, -1 / max(size - 1, 1)])
        return Distribution.from_std(mean, rng.random(size), rho, 0, upper), direction
    root = np.round(rng.normal(size=(size, rng.integers(1, size + 4))), rng.choice([0, 8]))
    return Distribution(mean, root @ root.T, 0, upper), direction


@given(seeds, betas)
def test_without_bounds_it_is_the_closed_form(seed, beta):
    bounded, g = generated(seed)
    covariance = bounded.covariance()
    assume(g @ covariance @ g > 1e-6)
    distribution = Distribution(bounded.mean, covariance)
    point = Ellipsoid(distribution, beta).maximize(g)
    assert point == pytest.approx(bounded.mean + beta * covariance @ g / np.sqrt(g @ covariance @ g), abs=1e-7)
    assert distribution.distance(point) == pytest.approx(beta)


@settings(max_examples=300)
@given(seeds, betas)
def test_a_member_meets_the_dual_bound(seed, beta):
    distribution, g = generated(seed)
    ellipsoid = Ellipsoid(distribution, beta)
    point = ellipsoid.maximize(g)
    assert ellipsoid.contains(point, 1e-7)
    assert (distribution.lower <= point).all() and (point <= distribution.upper).all()
    assert -1e-9 * beta <= ellipsoid.support(g[None])[0] - g @ point <= 1e-7 * beta


@settings(max_examples=60)
@given(seeds, betas)
def test_a_general_solver_finds_no_better_point(seed, beta):
    distribution, g = generated(seed)
    ellipsoid = Ellipsoid(distribution, beta)
    assert g @ ellipsoid.maximize(g) == pytest.approx(described_support(ellipsoid.describe(), g), abs=1e-5)


@settings(max_examples=150)
@given(seeds, betas)
def test_guessing_the_active_bounds_agrees_with_exchanging_them(seed, beta):
    distribution, g = generated(seed)
    cut = Ellipsoid(distribution, beta)._cut
    assume(cut is not None and (length := np.linalg.norm(cut.correlation.pull(g))) > 1e-6)
    guessed = cut.by_guessing(g / length)
    assume(guessed is not None)
    assert g @ guessed[0] == pytest.approx(g @ cut.by_exchanging(g / length)[0], abs=1e-8)


@given(seeds)
def test_the_direction_is_the_normal_plus_multipliers_of_active_bounds(seed):
    rng = np.random.default_rng(seed)
    root, g = rng.normal(size=(6, 9)), rng.normal(size=6)
    distribution = Distribution(rng.uniform(1, 9, 6), root @ root.T, 0, 10)
    ellipsoid = Ellipsoid(distribution, 1.5)
    point = ellipsoid.maximize(g)
    low, high = ellipsoid.active_bounds(point)
    free = ~(low | high)
    assume(free.any())
    normal = np.linalg.solve(root @ root.T, point - distribution.mean)
    weight = g[free] @ normal[free] / (normal[free] @ normal[free])
    multipliers = g - weight * normal
    assert weight > 0 and distribution.distance(point) == pytest.approx(1.5)
    assert multipliers[free] == pytest.approx(0, abs=1e-7)
    assert (multipliers[low] <= 1e-7).all() and (multipliers[high] >= -1e-7).all()


@given(seeds, betas)
def test_diagonal_is_the_ellipsoid_of_a_diagonal_covariance(seed, beta):
    d, g = generated(seed)
    plain = Ellipsoid(Distribution(d.mean, np.diag(d.std**2), d.lower, d.upper), beta)
    diagonal = Diagonal(d, beta)
    assert diagonal.maximize(g) == pytest.approx(plain.maximize(g), abs=1e-8)
    assert diagonal.inflated(2).maximize(g) == pytest.approx(plain.inflated(2).maximize(g), abs=1e-8)


@given(seeds)
def test_it_grows_with_beta(seed):
    distribution, g = generated(seed)
    values = [g @ Ellipsoid(distribution, beta).maximize(g) for beta in (0, 0.5, 1, 2, 4, 50)]
    assert values[0] == pytest.approx(g @ distribution.mean)
    assert (np.diff(values) >= -1e-8).all()


def test_an_active_bound_frees_radius_for_the_others():
    ellipsoid = Ellipsoid(Distribution([3, 10], np.eye(2), lower=0), 5)
    point = ellipsoid.maximize(np.array([-1.0, -1.0]))
    assert point == pytest.approx([0, 6])
    assert [side.tolist() for side in ellipsoid.active_bounds(point)] == [[True, False], [False, False]]


def test_one_bound_holds_back_a_fully_correlated_partner():
    ellipsoid = Ellipsoid(Distribution.from_std([1, 10], 1, 1.0, lower=0), 3)
    assert ellipsoid.maximize(np.array([0.0, -1.0])) == pytest.approx([0, 9])
    assert ellipsoid.maximize(np.array([1.0, -1.0])) == pytest.approx([1, 10])
    assert not ellipsoid.contains(np.array([0.0, 8.0]))


def test_the_description_is_sparse_and_has_only_rows_that_cut():
    lower = np.append(0.9, np.zeros(499))
    form = Ellipsoid(Distribution.from_std(np.ones(500), 0.1, 0.7, lower), 2).describe()
    assert (form.factor.nnz, form.matrix.shape[0], len(form.balls)) == (1000, 1, 1)


@pytest.mark.parametrize("beta", [-1, np.nan, np.inf, "2", None, True])
def test_a_bad_radius_is_refused(beta):
    with pytest.raises(InputError, match="beta"):
        Ellipsoid(Distribution(0, 1), beta)


def test_a_mean_in_place_of_a_distribution_is_refused():
    with pytest.raises(InputError, match="Distribution"):
        Ellipsoid(np.zeros(2), 1)
