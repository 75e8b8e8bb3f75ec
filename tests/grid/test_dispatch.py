import math
from unittest import mock

import generated
import numpy as np
import pytest
from attrs import evolve
from hypothesis import given, settings

from gridhedge.backends import Highs, OrTools, Pulp
from gridhedge.core import InputError, solve
from gridhedge.core.programs import reduced
from gridhedge.grid import ExpansionProblem
from gridhedge.grid.topology import incidence
from gridhedge.strategies import Multistart
from gridhedge.uncertainty import Box, Distribution


def both(seed, odd, **shape):
    """The tuned and the plain dispatch of one plan, with the tuned one forced to be lazy, and wide samples."""
    tuned, distribution = generated.study(seed, odd, spread=2.0, **shape)
    plain, _ = generated.study(seed, odd, "textbook", **shape)
    plan = generated.some_plan(tuned, seed)
    with mock.patch.object(reduced, "_SMALL", 0):
        fast = tuned.recourse(plan, Highs())
    return fast, plain.recourse(plan, Highs()), distribution.sample(np.random.default_rng(seed), 40), tuned


@settings(max_examples=40)
@given(generated.seeds, generated.oddities)
def test_reduced_and_batch_costs_equal_the_plain_ones(seed, odd):
    fast, plain, points, _ = both(seed, odd, buses=12)
    expected = pytest.approx([plain.evaluate(point).cost for point in points], rel=1e-7, abs=1e-5)
    with mock.patch.object(reduced, "_SMALL", 0):
        assert [fast.evaluate(point).cost for point in points] == expected
    assert list(fast.costs(points)) == expected
    assert list(fast.operate(points).cost) == expected


def test_the_batch_needs_no_backend_for_an_ordinary_grid():
    fast, plain, points, _ = both(1, (), buses=12)
    expected = plain.costs(points)
    with mock.patch.object(Highs, "load", side_effect=AssertionError):
        assert fast.costs(points) == pytest.approx(expected)


@given(generated.seeds, generated.oddities)
def test_the_gradient_is_a_subgradient(seed, odd):
    fast, plain, points, _ = both(seed, odd)
    for dispatch in (fast, plain):
        outcomes = [dispatch.evaluate(point) for point in points[:10]]
        for point, here in zip(points, outcomes, strict=False):
            levels = np.array([o.cost if math.isfinite(here.cost) else o.violation for o in outcomes])
            level = here.cost if math.isfinite(here.cost) else here.violation
            assert (levels >= level + (points[:10] - point) @ here.gradient - 1e-6 * (1 + abs(level))).all()


@given(generated.seeds, generated.oddities)
def test_operation_obeys_the_network(seed, odd):
    fast, _, points, problem = both(seed, odd)
    operation, lines, network = fast.operate(points), fast.lines, problem.network
    feasible = np.isfinite(operation.cost)
    assert np.isnan(operation.flows[~feasible]).all()
    flows, ends = operation.flows[feasible], incidence(lines, network.buses).toarray()
    assert (np.abs(flows) <= lines.capacity + 1e-5).all()
    differences = flows / lines.susceptance + lines.shift
    assert differences @ ends @ np.linalg.pinv(ends.T @ ends) @ ends.T == pytest.approx(differences, abs=1e-7)
    demand = np.zeros((len(points), network.buses))
    for column, parameter in enumerate(problem.parameters):
        demand[:, parameter.index] += points[:, column] * parameter.is_load
    made = flows @ ends + (demand + network.fixed_demand - operation.shed)[feasible]
    assert np.delete(made, network.generators.bus, axis=1) == pytest.approx(0, abs=1e-5)


@settings(max_examples=6)
@given(generated.seeds, generated.oddities)
def test_backends_agree_on_the_dispatch(seed, odd):
    problem, distribution = generated.study(seed, odd)
    plan, points = generated.some_plan(problem, seed), distribution.sample(np.random.default_rng(seed), 3)
    highs, *others = (
        [problem.recourse(plan, backend).evaluate(point).cost for point in points]
        for backend in (Highs(), Pulp(), OrTools())
    )
    assert others == [pytest.approx(highs, rel=1e-6)] * 2


def test_plans_are_checked():
    problem, _ = generated.study(0)
    assert problem.named(problem.plan_from({"new1": 1})) == {"new1": 1}
    with pytest.raises(InputError, match=r"(?s)no candidate 'neww'.*did you mean.*from 0 to [12], not 7"):
        problem.plan_from({"neww": 1, "new0": 7})
    with pytest.raises(InputError, match="whole number"):
        problem.recourse(np.full(4, 0.5), Highs())


@pytest.mark.parametrize("formulation", ["tuned", "textbook"])
def test_a_unit_that_is_not_controllable_runs_at_its_uncertain_capacity(formulation):
    network = generated.grid(1, line_size=9)
    units, fixed = network.generators, np.arange(len(network.generators)) == 0

    def problem(output, names):
        lower, upper = np.where(fixed, output, units.lower), np.where(fixed, output, units.upper)
        fleet = evolve(units, lower=lower, upper=upper, price=units.price + 500 * fixed, controllable=~fixed)
        return ExpansionProblem(evolve(network, generators=fleet), names, budget=1.5e6, formulation=formulation)

    def total(problem, uncertainty):
        return solve(problem, uncertainty, Multistart(), Highs()).total_cost

    uncertain, box = problem(50.0, ["gen:1"]), Box(Distribution.from_std([50.0], [10.0]), 2)
    assert total(uncertain, box) == pytest.approx(max(total(problem(end, []), None) for end in (30.0, 70.0)))
    too_much = network.demand.sum()
    assert total(uncertain, Box(Distribution.from_std([0.9 * too_much], [0.1 * too_much]), 2)) == math.inf
