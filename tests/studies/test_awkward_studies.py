"""Small studies with awkward numbers, and their answers by hand or by enumeration."""

from pathlib import Path

import pytest

from gridhedge.studies import load_study

HERE, GARVER = Path(__file__).parent / "awkward", Path(__file__).parents[2] / "examples" / "garver6"
formulations = pytest.mark.parametrize("formulation", ["tuned", "textbook"])


@formulations
@pytest.mark.parametrize("backend", ["highs", "ortools", "pulp"])
@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("millions-a", 82.06525),
        ("millions-b", 1630.1115),
        ("x1e-8.m", 4866.6667),
        ("x1e-10.m", 4866.6667),
    ],
)
def test_totals(name, total, backend, formulation):
    settings = {"backend.name": backend, "solve.formulation": formulation, "solve.gap": 1e-6}
    answer = load_study(HERE / name, settings | ({"planning.hours": 1} if name.endswith(".m") else {})).solve()
    assert (answer.status, answer.total_cost) == ("optimal", pytest.approx(total, rel=2e-6))
    assert answer.lower_bound <= total * (1 + 1e-7)


@pytest.mark.parametrize("backend", ["highs", "ortools", "pulp"])
def test_huge_limits_on_a_curved_cost(backend):
    answer = load_study(HERE / "limits_1e7.m", {"backend.name": backend, "planning.hours": 1}).solve()
    assert answer.status == "optimal"
    # Chords lie above the parabola.
    assert 4160 <= answer.total_cost <= 4160.1


@formulations
@pytest.mark.parametrize("certify", [False, True])
@pytest.mark.parametrize(
    ("name", "case", "scale"),
    [
        ("floors", None, None),
        ("floors-huge-ratings", None, None),
        ("floors", "pglib:case200_activ", 1.0617),
        ("floors", "pglib:case73_ieee_rts", 0.4468),
    ],
)
def test_demand_below_the_sum_of_floors_is_infeasible(name, case, scale, certify, formulation):
    settings = {"solve.certify": certify, "solve.formulation": formulation}
    if case:
        settings |= {"network.case": case, "network.demand_scale": scale}
        settings |= {"network.candidates": None, "uncertainty.beta": 2.33}
    study = load_study(HERE / name, settings)
    answer, network = study.solve(), study.problem.network
    assert (answer.status, answer.upper_bound) == ("infeasible", None)
    assert study.uncertainty.contains(answer.result.worst_case)
    most = network.candidates.max_circuits
    assert study.problem.recourse(most, study.backend).evaluate(answer.result.worst_case).violation > 0.4


@formulations
def test_a_prohibitive_price_of_shedding(formulation):
    settings = {"network.shed_cost": 1e15, "solve.formulation": formulation}
    avoided = load_study(GARVER, settings | {"planning.budget": None}).solve()
    assert (avoided.status, avoided.total_cost) == ("converged", pytest.approx(423.4713e6, rel=1e-4))
    paid = load_study(GARVER, settings).solve()
    assert paid.status == "converged"
    assert paid.total_cost == pytest.approx(8760e15 * sum(paid.shedding.values()), rel=1e-6)
    assert sum(paid.shedding.values()) == pytest.approx(13.67, abs=0.01)
