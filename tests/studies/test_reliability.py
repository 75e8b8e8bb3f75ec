import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from risk_cases import GARVER, GARVER_PLAN, star
from scipy.stats import lognorm, norm

from gridhedge.core import InputError
from gridhedge.studies import load_study, nearest_failure


@pytest.mark.parametrize(("threshold", "demand"), [(1100, 110), (1150, 115), (6150, 120), (1000, 100)])
def test_closed_form_on_either_piece(tmp_path, threshold, demand):
    found = nearest_failure(load_study(star(tmp_path)), {}, threshold)
    assert found.scenario == pytest.approx({"load:2": demand})
    assert found.index == pytest.approx((demand - 100) / 10, abs=1e-9)
    assert (found.probability, found.confidence) == pytest.approx((norm.sf(found.index), norm.cdf(found.index)))


@settings(max_examples=8)
@given(
    beta=st.floats(0.3, 4),
    correlation=st.floats(0, 0.95),
    plan=st.fixed_dictionaries({"2-6": st.integers(1, 3), "4-6": st.integers(1, 3), "3-5": st.integers(0, 2)}),
)
def test_it_and_the_worst_case_problem_give_the_same_point(beta, correlation, plan):
    study = load_study(GARVER, {"uncertainty.beta": beta, "uncertainty.groups.1.correlation": correlation})
    worst = study.evaluate(plan)
    maxima = worst.result.maxima
    assume(len(maxima) < 2 or maxima[1].cost < maxima[0].cost * (1 - 1e-6))
    found = nearest_failure(study, plan, worst.operating_cost)
    assert found.index == pytest.approx(beta, abs=1e-5)
    assert found.scenario == pytest.approx(worst.worst_case, abs=1e-2)


def test_a_hidden_shedding_piece_is_found():
    # One start from the mean stops at this cost for beta = 2.326, but a steeper piece reaches it sooner.
    study = load_study(GARVER)
    found = nearest_failure(study, GARVER_PLAN, 1206.226e6)
    assert found.index < study.beta - 0.05
    assert not found.proven
    exact = load_study(GARVER, {"strategy.name": "exact", "uncertainty.beta": found.index})
    assert exact.evaluate(GARVER_PLAN).operating_cost == pytest.approx(1206.226e6, rel=1e-5)
    assert study.distribution.distance(np.array(list(found.scenario.values()))) == pytest.approx(found.index)


def test_the_exact_strategy_proves_the_index(tmp_path):
    found = nearest_failure(load_study(star(tmp_path, (115, 500)), {"strategy.name": "exact"}), {}, 7150)
    assert found.proven
    assert found.index == pytest.approx(2000 / math.hypot(1000, 10), rel=1e-6)


@pytest.mark.parametrize("threshold", [1e5, math.inf])
def test_no_feasible_dispatch_exceeds_every_threshold(tmp_path, threshold):
    found = nearest_failure(load_study(star(tmp_path, floor=85)), {}, threshold)
    assert (found.index, found.scenario["load:2"]) == pytest.approx((1.5, 85))


def test_a_copula_measures_distance_through_its_marginals(tmp_path):
    overrides = {"uncertainty.set": "copula", "uncertainty.groups.0.distribution": "lognormal"}
    found = nearest_failure(load_study(star(tmp_path, (500,), std=40), overrides), {}, 2000)
    assert found.probability == pytest.approx(lognorm.sf(200, math.sqrt(math.log(1.16)), scale=100 / math.sqrt(1.16)))


def test_thresholds_below_the_mean_and_out_of_reach(tmp_path):
    study = load_study(star(tmp_path))
    low, high = nearest_failure(study, {}, 500), nearest_failure(study, {}, 1e9)
    assert (low.index, low.scenario) == (0, {"load:2": 100})
    assert (high.index, high.scenario, high.probability, high.confidence) == (math.inf, None, 0, 1)
    with pytest.raises(InputError):
        nearest_failure(study, {}, math.nan)
