"""Random models, against their extensive form over the corners of a box, which SciPy solves."""

import itertools

import numpy as np
import pulp
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from gridhedge.studies import load_study

FIRST, SECOND, UNCERTAIN = 3, 4, 2
X, Y, D = slice(FIRST), slice(FIRST, FIRST + SECOND), slice(FIRST + SECOND, None)


def generated(seed):
    """With free columns, ranges, equalities, negative means, and parameters in the objective and beside the plan."""
    rng, size = np.random.default_rng(seed), FIRST + SECOND + UNCERTAIN
    matrix = (rng.integers(-4, 5, (8, size)) * (rng.random((8, size)) < 0.7)).astype(float)
    matrix[0, FIRST:] = matrix[1, Y] = matrix[2] = 0
    matrix[:2, 0] = matrix[3:, FIRST + 1] = matrix[2, FIRST] = 1
    inside = rng.integers(-3, 4, size)
    level, room = matrix @ inside, rng.integers(4, 22, (2, 8))
    low, high = np.where(rng.random(8) < 0.3, -np.inf, level - room[0]), level + room[1]
    low[2], low[3], high[3] = level[2] - 9, level[3], level[3]
    lower, upper = inside - rng.integers(2, 12, size) * 1.0, inside + rng.integers(2, 12, size) * 1.0
    lower[FIRST], upper[FIRST], lower[D], upper[D] = -np.inf, np.inf, inside[D], inside[D]
    return rng.integers(1, 9, size) * rng.choice([-1, 1], size), matrix, low, high, lower, upper


def extensive(cost, matrix, low, high, lower, upper):
    """The least worst cost, or None. The columns are the plan, the worst cost, and each corner's recourse."""
    corners = [lower[D] + move for move in itertools.product([-1.5, 1.5], repeat=UNCERTAIN)]
    rows = []
    for at, corner in enumerate(corners):
        own, moved = np.eye(len(corners))[at], matrix[:, D] @ corner
        block = np.hstack([matrix[:, X], np.zeros((len(matrix), 1)), np.kron(own, matrix[:, Y])])
        rows.append(LinearConstraint(block, low - moved, high - moved))
        rows.append(LinearConstraint(np.r_[np.zeros(FIRST), -1, np.kron(own, cost[Y])], ub=-cost[D] @ corner))
    bounds = [np.r_[end[X], far, np.tile(end[Y], len(corners))] for end, far in ((lower, -np.inf), (upper, np.inf))]
    total = np.r_[cost[X], 1, np.zeros(SECOND * len(corners))]
    whole = np.arange(len(total)) < 2
    return milp(total, constraints=rows, bounds=Bounds(*bounds), integrality=whole, options={"mip_rel_gap": 0}).fun


def in_pulp(sense, cost, matrix, low, high, lower, upper):
    model = pulp.LpProblem("generated", sense)
    names = [
        f"{kind}{at}" for kind, count in zip("xyd", (FIRST, SECOND, UNCERTAIN), strict=True) for at in range(count)
    ]
    columns = [
        model.add_variable(
            name, *(None if np.isinf(end) else end for end in ends), "Integer" if at < 2 else "Continuous"
        )
        for at, (name, *ends) in enumerate(zip(names, lower.tolist(), upper.tolist(), strict=True))
    ]
    model += pulp.lpDot(cost.tolist(), columns)
    for row, least, most in zip(matrix.tolist(), low.tolist(), high.tolist(), strict=True):
        level = pulp.lpDot(row, columns)
        for side in (
            [level == most] if least == most else [level <= most] + [level >= max(least, -1e9)] * (least > -1e9)
        ):
            model += side
    return model


@pytest.mark.parametrize("seed", range(18))
def test_the_total_is_that_of_the_extensive_form(seed, tmp_path):
    (cost, *rest), sign, form = generated(seed), (1, -1)[seed % 2], ("pulp", "lp", "mps")[seed % 3]
    model, constant = in_pulp(sign, cost, *rest), 1000 * (form == "pulp")
    if form == "pulp":
        model.setObjective(model.objective + constant)
    else:
        path = str(tmp_path / f"model.{form}")
        model.writeLP(path) if form == "lp" else model.writeMPS(path, with_objsense=True)
        model = path
    box = {"set": "box", "beta": 1.5, "groups": [{"members": "d*", "std": 1}]}
    study = load_study({"problem": {"model": model, "first_stage": "x*"}, "uncertainty": box}, {"solve.gap": 1e-7})
    answer, least = study.solve(), extensive(sign * cost, *rest)
    if least is None:
        assert answer.status == "infeasible"
        return
    total = pytest.approx(sign * least + constant, abs=1e-3)
    assert (answer.total_cost, answer.lower_bound if sign > 0 else answer.upper_bound) == (total, total)
    assert study.evaluate(answer.to_json()["plan"]).total_cost == total
    values = answer.plan | answer.recourse | answer.worst_case
    costs = dict(zip(["x0", "x1", "x2", "y0", "y1", "y2", "y3", "d0", "d1"], cost, strict=True))
    assert sum(costs[name] * value for name, value in values.items()) + constant == total
