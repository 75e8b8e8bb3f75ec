"""Numbers far from 1: the answer is right, or the solve fails."""

from math import inf, nan

import enumerated
import numpy as np
import pytest
from attrs import evolve
from backends.licences import LICENSED
from numpy.random import default_rng

from gridhedge.backends import Highs, OrTools, Pulp
from gridhedge.backends.clarabel import Clarabel
from gridhedge.backends.enumerated import FAMILIES, Enumerated, fixed_charge, whole
from gridhedge.backends.highs_session import Session
from gridhedge.backends.pulp_gaps import LEAST_GAP, gap_options
from gridhedge.backends.scip import Scip
from gridhedge.core import Deadline, Limits, LinearProgram, ParametricProgram, SolverError, Stop, TwoStageProblem, solve
from gridhedge.core.arrays import csr
from gridhedge.core.programs.conic import ComplementarityProgram, ConeProgram
from gridhedge.strategies import Exact
from gridhedge.uncertainty import Scenarios

backends = pytest.mark.parametrize("backend", [Highs(), Pulp(), OrTools(), OrTools("CLP+CBC"), *LICENSED], ids=repr)
live = pytest.mark.parametrize("backend", [Highs(), OrTools(), *LICENSED], ids=repr)


def assert_right(solution, case, may_fail=False):
    if may_fail and solution.stop is Stop.FAILED:
        assert solution.message
    elif case.optimum == inf:
        assert solution.stop is Stop.INFEASIBLE
    else:
        assert solution.stop is Stop.OPTIMAL, solution.message
        slack = 1e-6 * abs(case.optimum - case.program.offset) + 1e-15 * abs(case.optimum)
        assert (solution.objective, solution.bound) == pytest.approx((case.optimum,) * 2, rel=0, abs=slack)


def outcome(model):
    try:
        return model.solve()
    except SolverError:
        return None


def merit_order(rng):
    size, price = rng.uniform(20, 600, 7), np.sort(rng.uniform(5, 80, 7))
    demand = size.sum() * rng.choice([0.3, 0.6, 1.1])
    optimum = np.diff(np.minimum(np.cumsum(size), demand), prepend=0.0) @ price if demand < size.sum() else inf
    order = rng.permutation(7)
    return Enumerated(LinearProgram(price[order], np.ones((1, 7)), [demand], [demand], upper=size[order]), optimum)


def test_cbc_keeps_the_optimum_that_its_probing_lost():
    cost, sizes = [21600000, 3700000, 8300000, 500205, 3100000, 300872], [15000, 4500, 13000, 1000, 3500, 600]
    first = LinearProgram(cost, [sizes], [3224], [inf], upper=[5, 5, 5, 1, 5, 1], integer=[True] * 6)
    recourse = ParametricProgram(LinearProgram([1], [[1]], [0], [inf]), row_shift=[[1]])
    result = solve(TwoStageProblem(first, recourse, link=[np.zeros(6)]), Scenarios([[20]]), Exact(), Pulp())
    assert (result.status, result.total_cost) == ("optimal", pytest.approx(3_100_020))


def test_cbc_keeps_the_optimum_that_it_lost_to_free_columns():
    example = enumerated.example(174, "scenarios", [])
    result = example.solve(147.34, 11.64, "pulp", "textbook")
    assert (result.status, result.total_cost / 147.34) == ("optimal", pytest.approx(example.optimum()[0], rel=1e-4))


@backends
def test_any_unit_of_money_and_any_offset(backend):
    for seed, family in enumerate((*FAMILIES, merit_order)):
        case = family(default_rng(seed))
        for other in (*(case.in_units(money) for money in (1e-15, 1e-9, 1e9, 1e21)), case.shifted(1e13)):
            assert_right(backend.solve(other.program, Limits()), other)


@backends
def test_large_entries_on_integers(backend):
    for seed in range(6):
        rng = default_rng(seed)
        sizes = rng.integers(1, 9, 6) * 10**7
        # Most choices miss the need by less than a solver's tolerance on an integer is worth.
        near = whole(sizes * rng.uniform(1, 2, 6), [sizes + rng.integers(0, 2, 6)], [sizes.sum() + 5], [inf], [3] * 6)
        assert_right(backend.solve(near.program, Limits()), near, may_fail=True)
        wide = fixed_charge(rng, 10.0 ** (3 + seed))
        assert_right(backend.solve(wide.program, Limits()), wide)


@backends
def test_any_units_are_right_or_fail(backend):
    for seed in range(40):
        rng = default_rng(seed)
        case = (*FAMILIES, merit_order)[seed % 5](rng)
        money, columns, *rows = 10.0 ** rng.integers(-10, 11, 2 + case.program.rows)
        case = case.in_units(money, np.array(rows), columns)
        assert_right(backend.solve(case.program, Limits()), case, may_fail=True)


@live
def test_a_live_model_in_any_units_is_right_or_fails(backend):
    solved = 0
    for seed in range(150):
        rng = default_rng(seed)
        case = merit_order(rng).in_units(*10.0 ** rng.integers(-10, 11, 3))
        if solution := outcome(backend.load(case.program)):
            assert_right(solution, case)
            solved += 1
    assert solved > 75


@backends
def test_small_costs_beside_a_penalty(backend):
    for seed in (0, 1, 2, 3):
        case = merit_order(default_rng(seed)).in_units(1e-11)
        if case.optimum < inf:
            assert_right(backend.load(case.program.with_columns([1e3], [0], [inf], [[1]])).solve(), case)


@backends
@pytest.mark.parametrize("huge", [1e20, 1e30])
def test_finite_numbers_that_solvers_take_as_infinite(backend, huge):
    ray = LinearProgram([-1, 0], [[1, -1]], [0], [0], upper=[huge, inf])
    forced = LinearProgram([1, 0], [[1, -1]], [huge], [inf])
    dear = LinearProgram([huge, 1], [[1, 1]], [2], [inf], upper=[5, 1])
    for program, optimum in ((ray, -huge), (forced, huge), (dear, huge)):
        if solution := outcome(backend.load(program)):
            assert_right(solution, Enumerated(program, optimum))


@live
@pytest.mark.parametrize("bad", [nan, 1e25])
@pytest.mark.parametrize("method", ["set_bounds", "set_row_bounds", "set_cost"])
def test_a_refused_change_fails_until_it_is_undone(backend, method, bad):
    model = backend.load(LinearProgram([1], [[1]], [1], [inf], [1], [inf]))
    rest = [] if method == "set_cost" else [np.array([inf])]
    assert model.solve().objective == 1
    getattr(model, method)(np.array([bad]), *rest)
    solution = outcome(model)
    assert solution is None or solution.objective == pytest.approx(bad)
    getattr(model, method)(np.array([2.0]), *rest)
    assert model.solve().objective == 2


@live
def test_an_entry_too_small_for_the_solver_is_not_lost(backend):
    model = backend.load(LinearProgram([1, 0], [[0, 1]], [1e13], [1e13], upper=[9, 1e14]))
    model.add_rows([[1, -1e-13]], np.array([0.0]), np.array([inf]))
    solution = outcome(model)
    assert solution is None or solution.objective == pytest.approx(1)


def test_an_option_that_highs_refuses_fails_the_run():
    session = Session(LinearProgram([1], [[1]], [1], [2]), mip_rel_gap=-1.0)
    session.run()
    assert session.stop is Stop.FAILED and "mip_rel_gap" in session.status


def test_a_gap_of_zero_reaches_gurobi_as_a_number_that_pulp_passes_on():
    assert 0 < gap_options("GUROBI", LEAST_GAP, careful=False)["gapRel"] < 1e-12
    assert gap_options("MIPCL_CMD", LEAST_GAP, careful=False) is None


@pytest.mark.parametrize("bad", [nan, 1e25])
def test_scip_proves_nothing_from_numbers_that_it_cannot_hold(bad):
    plain = LinearProgram([1], [[1]], [1], [inf])
    for linear in (evolve(plain, row_lower=[bad]), evolve(plain, cost=[bad]), evolve(plain, matrix=[[bad]])):
        program = ComplementarityProgram(linear, (), np.zeros((0, 2), int))
        assert Scip().solve(program, 1e30, 0.0, Deadline()).stop is Stop.FAILED


def test_scip_keeps_its_numerical_trouble_to_itself(capfd):
    result = enumerated.example(4, "ellipsoid", ["huge limits", "tiny reactances"]).solve(search="exact")
    assert result.status == "optimal"
    assert capfd.readouterr() == ("", "")


def test_clarabel_reports_a_refusal_as_a_failure():
    for constant, signs in ((nan, 1), (0.0, 2)):
        program = ConeProgram(np.ones(1), csr([[1]]), np.array([constant]), 0, signs, ())
        assert Clarabel().solve(program, Deadline()).stop is Stop.FAILED
