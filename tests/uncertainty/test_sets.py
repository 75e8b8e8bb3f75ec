import pickle
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gridhedge.backends import OrTools
from gridhedge.core import InputError
from gridhedge.uncertainty import (
    Box,
    Budget,
    Copula,
    Diagonal,
    Distribution,
    Ellipsoid,
    FunctionSet,
    Polyhedron,
    Product,
    Scenarios,
    check_set,
)

seeds = st.integers(0, 2**32 - 1)


def wind(seed=0, size=4):
    """Observations with atoms at zero and at the rating."""
    scores = Distribution.from_std(np.zeros(size), 1, 0.6).sample(np.random.default_rng(seed), 300)
    return Distribution.from_observations(np.clip(35 + 45 * scores, 0, 100), 0, 100)


DISTRIBUTIONS = {
    "plain": Distribution([50, 80, 20], [[25, 10, 0], [10, 64, -6], [0, -6, 9]]),
    "cut": Distribution.from_std([5, 80, 20, 0], [6, 30, 0, 2], 0.5, 0, [8, 100, 20, 9]),
    "singular": Distribution.from_std([5, 8, 2], [4, 3, 1], 1.0, 0),
    "skewed": Distribution.from_std([30, 50, 20], [20, 25, 15], -0.3, 0, 100, marginal="weibull"),
    "observed": wind(),
    "empty": Distribution.joined([]),
}
SCALED = {"ellipsoid": Ellipsoid, "diagonal": Diagonal, "box": Box, "copula": Copula}
SCALED["budget"] = lambda distribution, beta: Budget(distribution, beta, 1.5)
TRIANGLE = Scenarios([[0, 0], [4, 1], [1, 3], [1, 1], [4, 1]])
OTHERS = {
    "scenarios": lambda: TRIANGLE,
    "one scenario": lambda: Scenarios([[3, 0]]),
    "polyhedron": lambda: Polyhedron([[1, 1, 1], [1, 1, 0]], [1.8, 1.2], 0, 1),
    "polyhedron of rows alone": lambda: Polyhedron([[-1, 0], [0, -1], [1, 1e3]], [-5, 0, 2e3], backend=OrTools()),
    "flat polyhedron": lambda: Polyhedron([[1, 1, 0], [-1, -1, 0]], [1, -1], [0, 0, 2], [1, 1, 2]),
    "large polyhedron": lambda: Polyhedron(np.ones(60), 7.5, 0, 1),
    "polyhedron of no parameters": lambda: Polyhedron(np.zeros((0, 0)), []),
    "finite product": lambda: Product([TRIANGLE, Scenarios([[1], [2]])]),
    "mixed product": lambda: Product(
        [Ellipsoid(DISTRIBUTIONS["cut"], 2), TRIANGLE, Box(DISTRIBUTIONS["empty"], 1), Diagonal(wind(), 1)]
    ),
    "curved product": lambda: Product([Copula(wind(), 1), TRIANGLE]),
    "function": lambda: FunctionSet(lambda g: 2 + g / np.linalg.norm(g), [2, 2, 2]),
    "function with its own test": lambda: FunctionSet(np.sign, [0, 0], contains=lambda x: np.abs(x).max() <= 1),
}


@pytest.mark.parametrize("beta", [0, 2.3])
@pytest.mark.parametrize("distribution", DISTRIBUTIONS)
@pytest.mark.parametrize("kind", SCALED)
def test_sets_of_a_distribution_conform(kind, distribution, beta):
    outcomes = check_set(SCALED[kind](DISTRIBUTIONS[distribution], beta))
    assert (outcomes["description matches"] == "passed") == (kind != "copula")


@pytest.mark.parametrize("name", OTHERS)
def test_other_sets_conform_and_pickle(name):
    uncertainty = OTHERS[name]()
    assert check_set(uncertainty)["pickles"] == "passed"
    assert np.array_equal(pickle.loads(pickle.dumps(uncertainty)).centre, uncertainty.centre)


def test_a_fractional_budget_and_a_physical_bound():
    budget = Budget(Distribution.from_std([1, 10, 10, 10], 2, lower=0), 1, 1.75)
    assert budget.maximize(np.array([-9.0, 5, -3, 1])) == pytest.approx([0, 12, 9.5, 10])


@given(seeds, st.floats(0, 4))
def test_a_budget_is_the_polyhedron_of_all_sign_patterns(seed, gamma):
    rng = np.random.default_rng(seed)
    mean, std, directions = rng.uniform(0, 3, 3), rng.uniform(0.5, 2, 3), rng.normal(size=(4, 3))
    rows = np.array(list(product((-1, 1), repeat=3))) / std
    polyhedron = Polyhedron(rows, gamma + rows @ mean, np.maximum(mean - std, 0), mean + std)
    budget = Budget(Distribution.from_std(mean, std, lower=0), 1, gamma)
    assert budget.support(directions) == pytest.approx(polyhedron.support(directions), abs=1e-6)


@given(seeds)
def test_budget_and_ellipsoid_lie_in_the_box(seed):
    distribution, g = DISTRIBUTIONS["cut"], np.random.default_rng(seed).normal(size=4)
    box = Box(distribution, 2)
    assert box.contains(Ellipsoid(distribution, 2).maximize(g)) and box.contains(Budget(distribution, 2, 1).maximize(g))
    assert Budget(distribution, 2, 4).maximize(g) == pytest.approx(box.maximize(g))


def test_an_inflated_polyhedron_keeps_its_bounds():
    simplex = Polyhedron([[1, 1]], [1], lower=0)
    grown = simplex.inflated(3)
    assert grown.maximize(-np.ones(2)) == pytest.approx([0, 0])
    assert grown.maximize(np.ones(2)).sum() == pytest.approx(3 - 2 * simplex.centre.sum())


def test_a_finite_product_lists_every_combination():
    members = Product([Scenarios([[1], [2]]), Scenarios([[3, 4], [5, 6]])]).members()
    assert members.tolist() == [[1, 3, 4], [1, 5, 6], [2, 3, 4], [2, 5, 6]]
    assert Product([TRIANGLE] * 40).members() is None
    assert not TRIANGLE.contains(np.array([2.0, 1.0]))


def test_a_function_set_tells_members_from_the_function_alone():
    ellipsoid = Ellipsoid(DISTRIBUTIONS["plain"], 1.5)
    oracle = FunctionSet(ellipsoid.maximize, ellipsoid.centre)
    points = ellipsoid.distribution.sample(np.random.default_rng(0), 60)
    inside = [ellipsoid.contains(point) for point in points]
    assert [oracle.contains(point) for point in points] == inside and 10 < sum(inside) < 50


@given(seeds)
def test_a_normal_copula_is_the_ellipsoid(seed):
    distribution, g = DISTRIBUTIONS["plain"], np.random.default_rng(seed).normal(size=3)
    assert Copula(distribution, 2).maximize(g) == pytest.approx(Ellipsoid(distribution, 2).maximize(g))


@pytest.mark.parametrize(("marginal", "share"), [("lognormal", 1e-3), ("weibull", 1e-3), ("beta", 1e-3), ("", 0.02)])
def test_the_copula_maximiser_matches_a_dense_search(marginal, share):
    rng = np.random.default_rng(1)
    correlation = [[1, 0.6, 0.2], [0.6, 1, 0.5], [0.2, 0.5, 1]]
    distribution = wind(size=3)
    if marginal:
        distribution = Distribution.from_std([30, 50, 20], [20, 25, 15], correlation, 0, 100, marginal=marginal)
    copula, normals = Copula(distribution, 2.3), rng.normal(size=(40_000, 3))
    sphere = distribution.from_normals(2.3 * normals / np.linalg.norm(normals, axis=1, keepdims=True))
    for g in rng.normal(size=(40, 3)):
        values = sphere @ g
        assert g @ copula.maximize(g) >= values.max() - share * np.ptp(values)


def test_copula_membership_follows_the_latent_radius():
    distribution = Distribution.from_std([30, 50], [20, 25], [[1, 0.8], [0.8, 1]], 0, 100, marginal="beta")
    copula, normals = Copula(distribution, 1.2), np.random.default_rng(0).normal(size=(30, 2))
    inside = [copula.contains(point) for point in distribution.from_normals(normals)]
    assert inside == (np.linalg.norm(normals, axis=1) <= 1.2).tolist()


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: Budget(DISTRIBUTIONS["plain"], 1, -1), "gamma"),
        (lambda: Polyhedron([[1, 1]], [1], upper=1, lower=[0, -np.inf]), "does not bound parameter 1 from below"),
        (lambda: Polyhedron([[1, 1]], [-1], 0, 1), "empty"),
        (lambda: Polyhedron(np.ones(60), -1, 0, 1), "empty"),
        (lambda: Polyhedron([np.ones(60), -np.ones(60)], [5, -6], 0, 1), "empty"),
        (lambda: Polyhedron([[1, np.nan]], [1], 0, 1), "finite"),
        (lambda: Polyhedron([[1, 1]], [1, 2], 0, 1), "shape"),
        (lambda: Scenarios([]), "at least one"),
        (lambda: Scenarios([[1, 2], [3]]), "numbers"),
        (lambda: Scenarios([[1, 2], [3, np.nan]]), "parameter 1 of scenario 1"),
        (lambda: Product([]), "one or more"),
        (lambda: Product(TRIANGLE), "a list"),
        (lambda: FunctionSet([0, 0], np.sign), "function"),
        (lambda: FunctionSet(lambda g: [1, 2, 3], [0, 0]).maximize(np.ones(2)), "shape"),
        (lambda: FunctionSet(lambda g: g * np.inf, [0, 0]).maximize(np.ones(2)), "bounded"),
    ],
)
def test_bad_input_is_refused(build, cause):
    with pytest.raises(InputError, match=cause):
        build()
