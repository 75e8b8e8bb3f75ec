"""Any two-stage problem, with its money, its rows and its columns each in other units."""

import itertools

import generated
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import LinearConstraint, milp

from gridhedge.backends import Highs, OrTools, Pulp
from gridhedge.core import LinearProgram, ParametricProgram, TwoStageProblem, solve
from gridhedge.strategies import Certify, Multistart
from gridhedge.uncertainty import Box, Distribution

SITES, MARKETS = 3, 3


def location(seed, penalty=None):
    """Open sites and size them, then ship. Columns: open, size, shipments, shortfalls. Rows: size, supply, demand."""
    rng, eye = np.random.default_rng(seed), np.eye(SITES)
    cost = [*rng.uniform(200, 900, SITES), *rng.uniform(5, 30, SITES), *rng.uniform(5, 40, SITES * MARKETS)]
    out, into = np.kron(eye, np.ones(MARKETS)), np.kron(np.ones(SITES), np.eye(MARKETS))
    matrix = np.block(
        [
            [-500 * eye, eye, 0 * out, 0 * eye],
            [0 * eye, -eye, out, 0 * eye],
            [0 * eye, 0 * eye, -into, -eye * (penalty is not None)],
        ]
    )
    return np.array(cost + [penalty or 1.0] * MARKETS), matrix, rng.uniform(100, 300, MARKETS)


def optimum(cost, matrix, demand):
    """Cost rises with every demand, so the top corner is the worst case."""
    first = np.arange(len(cost)) < SITES
    rows = LinearConstraint(matrix, ub=np.append(np.zeros(2 * SITES), -1.2 * demand))
    return milp(np.minimum(cost, 1e3), constraints=rows, integrality=first, bounds=(0, np.where(first, 1, np.inf))).fun


def restated(cost, matrix, demand, money, rows, columns, scenario):
    columns = np.append(np.ones(SITES), columns)
    cost, matrix, k = money * cost / columns, rows[:, None] * matrix / columns, 2 * SITES
    none, whole = np.full(len(rows), -np.inf), np.arange(k) < SITES
    first = LinearProgram(
        cost[:k], matrix[:SITES, :k], none[:SITES], np.zeros(SITES), upper=np.where(whole, 1, np.inf), integer=whole
    )
    second = LinearProgram(cost[k:], matrix[SITES:, k:], none[SITES:], np.zeros(SITES + MARKETS))
    shift = np.vstack([np.zeros((SITES, MARKETS)), -np.diag(rows[k:]) / scenario])
    box = Box(Distribution.from_std(demand * scenario, 0.1 * demand * scenario), 2)
    return TwoStageProblem(first, ParametricProgram(second, shift), matrix[SITES:, :k]), box


@pytest.mark.parametrize("backend", [Highs(), OrTools(), Pulp()], ids=["highs", "ortools", "pulp"])
@settings(max_examples=6)
@given(generated.seeds, st.sampled_from([None, 500.0, 1e14]))
def test_the_total_follows_the_units(backend, seed, penalty):
    data, rng = location(seed, penalty), np.random.default_rng([seed, 1])
    (height, width), spread = data[1].shape, rng.choice([0, 3])
    money, quantity, scenario = 10 ** rng.uniform([-9, -6, -4], [6, 6, 4])
    rows, columns = (quantity * 10 ** rng.uniform(-spread, spread, size) for size in (height, width - SITES))
    result = solve(*restated(*data, money, rows, columns, scenario), Multistart(), backend)
    assert (result.status, result.total_cost / money) == ("converged", pytest.approx(optimum(*data), rel=1e-4))
    assert result.lower_bound / money <= optimum(*data) * (1 + 1e-6)


@pytest.mark.parametrize(
    ("money", "quantity", "prover"),
    [*itertools.product([1e-9, 1e6], [1e-6, 1e6], [Certify(affine_seconds=0), Certify(exact_seconds=0)])],
)
def test_proofs_follow_the_units(money, quantity, prover):
    data, rng = location(1, 500.0), np.random.default_rng(0)
    height, width = data[1].shape
    rows, columns = (quantity * 10 ** rng.uniform(-2, 2, size) for size in (height, width - SITES))
    result = solve(*restated(*data, money, rows, columns, 1.0), Multistart(), Highs(), prover=prover)
    assert (result.status, result.upper_bound / money) == ("optimal", pytest.approx(optimum(*data), rel=1e-4))
