import pickle
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse, stats

from gridhedge.core import InputError, InputWarning
from gridhedge.uncertainty import Distribution, Ellipsoid

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(1, 70), st.integers(1, 80))
def test_any_covariance_is_reproduced(seed, size, rank):
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(size, rank)) * 10.0 ** rng.integers(-3, 4, (size, 1)) * (rng.random((size, 1)) < 0.9)
    covariance = root @ root.T
    distribution = Distribution(np.zeros(size), covariance)
    scale = np.outer(distribution.std, distribution.std)
    drawn = distribution.from_normals(np.eye(distribution.normals))
    assert (np.abs(distribution.covariance() - covariance) <= 1e-9 * scale).all()
    assert (np.abs(drawn.T @ drawn - covariance) <= 1e-9 * scale).all()


@pytest.mark.parametrize("rho", [0, 0.7, 1, -0.05, -1 / 11])
def test_one_correlation_for_all_equals_its_matrix(rho):
    std = np.arange(12.0)
    matrix = np.where(np.eye(12), 1, rho)
    for correlation in (rho, matrix, sparse.csr_array(matrix)):
        distribution = Distribution.from_std(np.ones(12), std, correlation)
        assert distribution.covariance() == pytest.approx(matrix * np.outer(std, std), abs=1e-9)


def test_large_structured_groups_need_little_memory():
    pairs = sparse.block_diag([[[1, 0.4], [0.4, 1]]] * 500)
    tracemalloc.start()
    groups = [Distribution.from_std(np.ones(n), 0.5, rho, 0) for n, rho in ((3000, 0.7), (2000, -1e-4), (1000, pairs))]
    distribution = Distribution.joined(groups)
    ellipsoid = Ellipsoid(distribution, 3)
    point = ellipsoid.maximize(-np.ones(6000))
    assert ellipsoid.contains(point)
    assert distribution.sample(np.random.default_rng(0), 5).shape == (5, 6000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20e6  # The dense matrix of the first group alone has 72 MB.
    assert (point[:3000] == pytest.approx(0, abs=1e-9)) and ellipsoid.active_bounds(point)[0][:3000].all()


def test_samples_have_the_moments_and_ignore_batching():
    first = Distribution.from_std([5, 6, 7], [1, 2, 0], 0.6)
    distribution = Distribution.joined([first, Distribution([1, 2], [[4, -3], [-3, 9]])])
    drawn = distribution.sample(np.random.default_rng(0), 100_000)
    assert drawn.mean(axis=0) == pytest.approx([5, 6, 7, 1, 2], abs=0.04)
    assert np.cov(drawn.T) == pytest.approx(distribution.covariance(), abs=0.12)
    rng, copy = np.random.default_rng(0), pickle.loads(pickle.dumps(distribution))
    assert np.array_equal(np.vstack([copy.sample(rng, 3), copy.sample(rng, 4)]), drawn[:7])


def test_samples_are_clipped():
    drawn = Distribution(1, 4, 0, 2).sample(np.random.default_rng(0), 20_000)
    assert (drawn.min(), drawn.max()) == (0, 2)
    assert (drawn == 0).mean() == pytest.approx(stats.norm.cdf(-0.5), abs=0.01)


@pytest.mark.parametrize("marginal", ["normal", "lognormal", "weibull", "beta"])
def test_marginals_have_the_given_moments(marginal):
    mean, std = np.array([30.0, 5, 70, 9]), np.array([20.0, 4, 1, 0])
    ends = (0, 100) if marginal == "beta" else (None, None)
    distribution = Distribution.from_std(mean, std, 1.0, *ends, marginal=marginal)
    scores, weights = np.polynomial.hermite_e.hermegauss(120)
    values, weights = distribution.from_normals(scores[:, None]), weights / weights.sum()
    assert weights @ values == pytest.approx(mean, rel=1e-6)
    assert np.sqrt(weights @ (values - mean) ** 2) == pytest.approx(std, rel=1e-5, abs=1e-9)


@pytest.mark.parametrize(("a", "b"), [(2, 5), (0.5, 0.5), (0.01, 0.02), (0.1, 30), (4000, 900), (1, 1)])
def test_interpolated_beta_quantiles_match_scipy(a, b):
    law, scores = stats.beta(a, b, 10, 50), np.linspace(-5, 5, 1001)
    distribution = Distribution.from_std(law.mean(), law.std(), 0, 10, 60, marginal="beta")
    assert distribution.from_normals(scores[:, None])[:, 0] == pytest.approx(law.ppf(stats.norm.cdf(scores)), abs=1e-5)


@pytest.mark.parametrize("marginal", ["normal", "lognormal", "weibull", "beta", "empirical"])
def test_pull_back_is_the_chain_rule(marginal):
    rng = np.random.default_rng(3)
    values = rng.beta(2, 3, (60, 1)) * rng.uniform(0.6, 1, (60, 4))
    distribution = Distribution.from_observations(values, 0, 1, marginal=marginal)
    z, gradient = rng.normal(size=distribution.normals), rng.normal(size=4)
    steps = 1e-6 * np.eye(len(z))
    slopes = (distribution.from_normals(z + steps) - distribution.from_normals(z - steps)) @ gradient / 2e-6
    assert distribution.pull_back(z, gradient) == pytest.approx(slopes, abs=1e-6)


def test_distance_with_a_singular_covariance():
    distribution = Distribution([1, 1, 5], [[4, 2, 0], [2, 1, 0], [0, 0, 0]])
    assert distribution.distance([4, 2.5, 5]) == pytest.approx(1.5)
    assert distribution.distance([4, 2.4, 5]) == distribution.distance([1, 1, 5.01]) == np.inf


@pytest.mark.parametrize("rho", [0.6, -0.1, 0])
def test_distance_matches_the_inverse(rho):
    distribution, point = Distribution.from_std(np.zeros(5), [1, 2, 3, 4, 5], rho), np.array([1.0, -2, 0.5, 7, 3])
    right = np.sqrt(point @ np.linalg.solve(distribution.covariance(), point))
    assert distribution.distance(point) == pytest.approx(right)
    assert Distribution(np.zeros(5), distribution.covariance()).distance(point) == pytest.approx(right)


def test_rounding_is_repaired_with_a_warning():
    rounded = np.array([[1, 0.9, 0.9], [0.9, 1, 0.6], [0.9, 0.6, 1]])
    with pytest.warns(InputWarning, match=r"wind.csv: group 1: .*no entry by more than 0\.00"):
        distribution = Distribution.from_std(np.zeros(3), 1, rounded, file="wind.csv", place="group 1")
    assert distribution.covariance() == pytest.approx(rounded, abs=0.01)
    assert distribution.covariance().diagonal() == pytest.approx(1)
    assert distribution.distance(Ellipsoid(distribution, 2).maximize(np.array([1.0, -2, 3]))) == pytest.approx(2)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"correlation": [[1, 0.9, 0.9], [0.9, 1, -0.9], [0.9, -0.9, 1]]}, "a, b, c contradict each other"),
        ({"correlation": -0.6}, "the least possible is -0.5"),
        ({"correlation": 1.2}, r"outside \[-1, 1\]"),
        ({"correlation": np.nan}, r"outside \[-1, 1\]"),
        ({"correlation": [[1, 0.2, 0], [0.3, 1, 0], [0, 0, 1]]}, "a and b is both 0.2 and 0.3"),
        ({"correlation": [[1, np.nan, 0], [np.nan, 1, 0], [0, 0, 1]]}, "a and b is nan"),
        ({"correlation": np.diag([1, 0.5, 1])}, "b with itself is 0.5"),
        ({"correlation": np.eye(2)}, "shape"),
        ({"std": [1, -1, 1]}, "standard deviation of b"),
        ({"std": [1, 1]}, "shape"),
        ({"mean": [1, 2, np.inf]}, "mean of c"),
        ({"mean": ["x", 2, 3]}, "must consist of numbers"),
        ({"lower": 1.5}, "mean of a lies outside"),
        ({"lower": 1, "upper": 0}, "no number lies between"),
        ({"marginal": "weibul"}, "did you mean 'weibull'"),
        ({"marginal": "empirical"}, "needs observations"),
        ({"marginal": "beta"}, "two finite bounds"),
        ({"marginal": "beta", "lower": 0, "upper": 3.1}, "no beta distribution fits c"),
        ({"marginal": "lognormal", "mean": [0, 1, 1]}, "positive mean"),
    ],
)
def test_bad_input_is_refused_with_its_place(settings, cause):
    with pytest.raises(InputError, match=f"study.toml: group 2: .*{cause}"):
        Distribution.from_std(
            **{"mean": [1, 2, 3], "std": 1} | settings, names=["a", "b", "c"], file="study.toml", place="group 2"
        )


@pytest.mark.parametrize(
    "covariance", [[[-1, 0], [0, 1]], [[0, 1], [1, 1]], [[1, 2], [2, 1]], [1, 1], [[np.inf] * 2] * 2]
)
def test_impossible_covariances_are_refused(covariance):
    with pytest.raises(InputError):
        Distribution([0, 0], covariance)


def test_later_changes_to_the_input_do_not_reach_it():
    mean = np.ones(2)
    distribution = Distribution(mean, np.eye(2))
    mean[0] = 5
    assert distribution.mean.tolist() == [1, 1]


def test_plenty_of_observations_give_the_sample_moments():
    values = np.random.default_rng(0).normal(size=(200, 3)) @ [[1, 1, 0], [0, 1, 2], [0, 0, 1]]
    distribution = Distribution.from_observations(np.column_stack([values, np.full(200, 0.1)]))
    assert distribution.mean == pytest.approx([*values.mean(axis=0), 0.1])
    assert distribution.covariance()[:3, :3] == pytest.approx(np.cov(values.T))
    assert distribution.std[3] == 0


def test_gaps_are_reported_and_each_pair_uses_its_own_rows():
    values = np.random.default_rng(0).normal(size=(100, 2)) @ [[1, 1], [0, 1]]
    values[:10, 0] = values[5:20, 1] = np.nan
    with pytest.warns(InputWarning, match="25 of 200 values are missing, in 20 of 100 rows"):
        distribution = Distribution.from_observations(values)
    assert distribution.mean == pytest.approx([values[10:, 0].mean(), np.nanmean(values[:, 1])])
    assert distribution.covariance()[0, 1] / distribution.std.prod() == pytest.approx(np.corrcoef(values[20:].T)[0, 1])
    assert np.isfinite(distribution.sample(np.random.default_rng(0), 1000)).all()


def test_gaps_that_contradict_each_other_are_repaired():
    rising, gap = np.arange(40.0), np.full(40, np.nan)
    values = np.vstack([np.c_[rising, rising, gap], np.c_[gap, rising, rising], np.c_[rising, gap, -rising]])
    with pytest.warns(InputWarning) as caught:
        distribution = Distribution.from_observations(values)
    assert any("inconsistent" in str(warning.message) for warning in caught)
    assert np.linalg.eigvalsh(distribution.covariance()).min() > -1e-9


def test_shrinkage_brings_few_observations_nearer_the_truth():
    truth = Distribution.from_std(np.zeros(30), 1, 0.2)
    values = truth.sample(np.random.default_rng(0), 12)
    with pytest.warns(InputWarning, match="12 observations are few for 30 parameters"):
        shrunk = Distribution.from_observations(values)
    raw = Distribution.from_observations(values, shrinkage=0)
    assert raw.covariance() == pytest.approx(np.cov(values.T))
    assert np.linalg.matrix_rank(shrunk.covariance()) == 30
    errors = [np.linalg.norm(fit.covariance() - truth.covariance()) for fit in (shrunk, raw)]
    assert errors[0] < 0.8 * errors[1]


def test_empirical_marginals_keep_atoms_and_rank_correlation():
    rng = np.random.default_rng(0)
    scores = Distribution.from_std([0, 0], 1, 0.8).sample(rng, 4000)
    values = np.column_stack([np.exp(2 * scores[:, 0]), np.maximum(scores[:, 1] + 1, 0)])
    drawn = Distribution.from_observations(values, 0).sample(rng, 40_000)
    assert stats.spearmanr(drawn)[0] == pytest.approx(stats.spearmanr(values)[0], abs=0.02)
    assert (drawn[:, 1] == 0).mean() == pytest.approx((values[:, 1] == 0).mean(), abs=0.01)
    assert (drawn.max(axis=0) <= values.max(axis=0)).all()


def test_observations_beyond_the_bounds_are_reported():
    with pytest.warns(InputWarning, match="1 observations of parameter 0 .* by up to 2"):
        assert Distribution.from_observations([[1], [2], [5]], 0, 3).mean == pytest.approx([2])


@pytest.mark.parametrize("values", [[[1, np.nan], [2, 3]], [[1, np.inf], [2, 3]], [1, 2, 3], np.zeros((0, 2))])
def test_useless_observations_are_refused(values):
    with pytest.raises(InputError):
        Distribution.from_observations(values)
