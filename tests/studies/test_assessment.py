import json
import math
import tracemalloc

import numpy as np
import pytest
from risk_cases import GARVER, GARVER_PLAN, star
from scipy.stats import norm

from gridhedge.core import Deadline, InputError, InputWarning, Stopped
from gridhedge.studies import assess, load_study, replay


def near(estimate, value):
    """Within twice the 95% interval, so that many figures can be checked on one seed."""
    return estimate.value - 2 * (estimate.value - estimate.low) <= value <= 2 * estimate.high - estimate.value


def test_every_figure_agrees_with_the_closed_form(tmp_path):
    found = assess(load_study(star(tmp_path)).evaluate({}))
    shed = 10 * (norm.pdf(1.5) - 1.5 * norm.sf(1.5))
    assert found.promised_confidence == pytest.approx(0.9)
    assert near(found.sampled_confidence, 0.9)
    assert near(found.shed_probability, norm.sf(1.5))
    assert near(found.expected_shed, shed)
    assert near(found.mean_cost, 1000 + 990 * shed)
    for level, estimate in found.quantiles.items():
        demand = norm.ppf(level, 100, 10)
        assert near(estimate, 10 * demand + 990 * max(demand - 115, 0))
    (line,), (bus,) = found.congested_lines, found.shedding_buses
    assert (line.from_bus, line.to_bus, line.new, bus.bus) == (1, 2, False, 2)
    assert line.probability == bus.probability == found.shed_probability
    assert bus.expected_shed.interval == pytest.approx(found.expected_shed.interval)


def test_garver6_agrees_with_the_reference():
    found = assess(load_study(GARVER, {"solve.jobs": 1}).evaluate(GARVER_PLAN))
    assert found.sampled_confidence.covers(0.9866)
    for level, cost in {0.5: 318.6e6, 0.8: 358.9e6, 0.9: 380.8e6, 0.99: 2520e6}.items():
        assert found.quantiles[level].covers(cost)
    assert [line.name for line in found.congested_lines if line.new].count("2-6") == 1


def test_samples_keep_the_correlation_whatever_the_set(tmp_path):
    path, correlated = star(tmp_path, (500, 500)), {"uncertainty.groups.0.correlation": 0.9}
    diagonal, full = (
        assess(load_study(path, {**correlated, "uncertainty.set": name}).evaluate({}), 4000)
        for name in ("diagonal", "ellipsoid")
    )
    assert np.array_equal(diagonal.costs, full.costs)
    assert near(full.sampled_confidence, 0.9)
    assert near(diagonal.sampled_confidence, norm.cdf(norm.ppf(0.9) / math.sqrt(1.9)))


def test_a_longer_run_extends_a_shorter_one_and_the_seed_matters(tmp_path):
    answer = load_study(star(tmp_path)).evaluate({})
    short, long, other = assess(answer, 2100), assess(answer, 4001), assess(answer, 2100, seed=1)
    assert long.samples == len(set(long.costs)) == 4001
    assert short.costs == pytest.approx(long.costs[:2100], rel=1e-12)
    assert not set(short.costs) & set(other.costs)


def test_infeasible_samples_are_counted(tmp_path):
    found = assess(load_study(star(tmp_path, (500,), floor=85)).evaluate({}), 2000)
    assert found.samples == 2000
    assert found.infeasible_samples == np.isinf(found.costs).sum()
    assert near(found.infeasible_probability, norm.cdf(-1.5))
    assert near(found.sampled_confidence, 0.9 - norm.cdf(-1.5))
    assert found.shed_probability == found.infeasible_probability
    document = json.loads(json.dumps(found.to_json(), allow_nan=False))
    assert document["mean_cost"] is None and document["quantiles"]["0.99"] is None
    assert 1000 < document["mean_feasible_cost"] < 1030


def test_an_infinite_promise_is_not_kept_by_infeasible_samples(tmp_path):
    found = assess(load_study(star(tmp_path, floor=1000)).evaluate({}), 20)
    assert (found.infeasible_samples, found.sampled_confidence.value) == (20, 0)
    assert found.to_json()["expected_shed"] is None


def test_no_shedding_seen_is_not_taken_for_none_possible(tmp_path):
    found = assess(load_study(star(tmp_path, (500,))).evaluate({}), 100)
    assert found.expected_shed.value == 0 < found.expected_shed.high
    assert found.shedding_buses == found.congested_lines == ()


def test_replay_counts_a_cost_equal_to_the_promise_as_within(tmp_path):
    answer = load_study(star(tmp_path)).evaluate({})
    worst = answer.worst_case["load:2"]
    found = replay(answer, np.array([[worst * (1 + 1e-10)], [worst + 0.001], [90], [120]]))
    assert found.sampled_confidence.value == 0.5
    assert found.costs[2:] == pytest.approx([900, 1150 + 5000])
    assert found.expected_shed.value == pytest.approx(5 / 4)


def test_replay_reads_a_table_and_reports_gaps(tmp_path):
    answer = load_study(star(tmp_path, (115, 500))).evaluate({})
    (tmp_path / "seen.csv").write_text("time,load:3,load:2\n2020-01-01,120,100\n2020-01-02,,90\n2020-01-03,100,120\n")
    with pytest.warns(InputWarning, match="1 of 3 rows"):
        assert replay(answer, tmp_path / "seen.csv").costs == pytest.approx([2200, 2150 + 5000])


def test_replay_widens_intervals_for_rows_that_repeat(tmp_path):
    answer = load_study(star(tmp_path)).evaluate({})
    days = np.random.default_rng(0).normal(100, 10, (200, 1))
    daily, hourly = replay(answer, days), replay(answer, days.repeat(10, axis=0))
    assert hourly.effective_samples == pytest.approx(200, rel=0.3)
    assert hourly.sampled_confidence.interval == pytest.approx(daily.sampled_confidence.interval, abs=0.01)


def test_replay_takes_a_negative_reading_as_zero_and_says_so(tmp_path):
    with pytest.warns(InputWarning, match="down to -0.5 MW for load:2"):
        assert replay(load_study(star(tmp_path)).evaluate({}), [[-0.5], [1]]).costs == pytest.approx([0, 10])


@pytest.mark.parametrize("rows", [[[math.inf]], [[math.nan]], [[1.0, 2.0]], [], [1.0]])
def test_replay_refuses_bad_observations(tmp_path, rows):
    with pytest.raises(InputError):
        replay(load_study(star(tmp_path)).evaluate({}), rows)


@pytest.mark.parametrize("options", [{"samples": 0}, {"samples": 1.5}, {"samples": 10**9}, {"seed": -1}, {"jobs": 0}])
def test_bad_arguments_are_refused(tmp_path, options):
    with pytest.raises(InputError):
        assess(load_study(star(tmp_path)).evaluate({}), **options)


def test_a_deterministic_study_has_nothing_to_sample(tmp_path):
    star(tmp_path)
    with pytest.raises(InputError, match="nothing is uncertain"):
        assess(load_study(tmp_path / "star.m").evaluate({}))


def test_a_stop_returns_the_samples_so_far(tmp_path):
    answer, deadline = load_study(star(tmp_path)).evaluate({}), Deadline()
    found = assess(answer, 100_000, deadline=deadline, progress=lambda done, _: done and deadline.interrupt())
    assert (found.samples, found.requested_samples) == (2000, 100_000)
    with pytest.raises(Stopped):
        assess(answer, deadline=deadline)


def test_memory_holds_no_scenario_and_no_flow(tmp_path):
    answer = load_study(star(tmp_path, (500,) * 30)).evaluate({})
    assess(answer, 1)
    peaks = []
    for samples in (2000, 8000):
        tracemalloc.start()
        assess(answer, samples)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert (peaks[1] - peaks[0]) / 6000 < 80  # Bytes a sample; its scenario alone takes 240.
