import numpy as np
import pytest
from study_files import LOADS, faults, small_study

from gridhedge.core import InputWarning
from gridhedge.studies import load_study

WIND = {"network.switch_on": "gen:wind"}
HISTORY = "time,wind,load:2\n" + "".join(f"2020-01-{day:02},{day},{90 + day}\n" for day in range(1, 30))


def group(text, head="beta = 2"):
    return f"[uncertainty]\n{head}\n[[uncertainty.groups]]\n{text}\n"


def highest(study, *direction):
    return study.uncertainty.maximize(np.array(direction, dtype=float))


def test_a_unit_is_one_parameter_under_all_its_names(tmp_path):
    assert load_study(small_study(tmp_path, group('members = ["gen:2", "gen:*"]\nstd = 1'))).names == (
        "gen:gas",
        "gen:coal",
    )
    twice = group('members = "gen:2"\nstd = 1\n[[uncertainty.groups]]\nmembers = "gen:gas"\nstd = 1')
    assert "gen:gas is already in group 0" in faults(small_study(tmp_path, twice))[0]


def test_a_correlation_table_may_use_either_name(tmp_path):
    rest = group('members = "gen:*"\nstd = 2\ncorrelation = "pairs.csv"')
    study = load_study(small_study(tmp_path, rest, pairs="a,b,correlation\ngen:1,gen:gas,0.5\n"))
    assert study.distribution.covariance() == pytest.approx(np.array([[4, 2], [2, 4]]))


def test_the_distribution_keeps_its_correlation_under_the_diagonal_set(tmp_path):
    study = load_study(small_study(tmp_path, LOADS + "correlation = 1\n"), {"uncertainty.set": "diagonal"})
    assert study.distribution.covariance()[0, 1] == pytest.approx(20)
    assert highest(study, 0, 1) == pytest.approx([20, 120])


def test_capacity_stops_at_zero_but_not_at_its_nominal_value(tmp_path):
    study = load_study(small_study(tmp_path, group('members = "gen:gas"\nrelative_std = 0.75')))
    assert (highest(study, -1), highest(study, 1)) == pytest.approx((0, 100))
    assert study.evaluate({}).active_bounds == {"gen:gas": "lower"}


@pytest.mark.parametrize("marginal", ["normal", "lognormal", "weibull", "beta"])
def test_wind_with_its_own_mean_stays_within_its_rating(tmp_path, marginal):
    rest = group(f'members = "gen:wind"\nrelative_mean = 0.4\nrelative_std = 0.6\ndistribution = "{marginal}"')
    samples = load_study(small_study(tmp_path, rest), WIND).distribution.sample(np.random.default_rng(0), 20000)
    assert 0 <= samples.min() < 3
    assert 27 < samples.max() <= 30
    assert samples.mean() == pytest.approx(12, rel=0.03)


def test_stated_bounds_cut_the_set(tmp_path):
    study = load_study(small_study(tmp_path, LOADS + "relative_min = 0.95\nrelative_max = 1.1\n"))
    assert (highest(study, 0, -1)[1], highest(study, 0, 1)[1]) == pytest.approx((95, 110))


def test_a_beta_marginal_with_no_upper_bound_is_symmetric(tmp_path):
    with pytest.warns(InputWarning, match="symmetric"):
        study = load_study(small_study(tmp_path, LOADS + 'distribution = "beta"\n'))
    assert study.distribution.upper == pytest.approx([40, 200])


def test_history_gives_the_moments_and_caps_units_only(tmp_path):
    rest = group('members = ["gen:wind", "load:2"]\nhistory = "history.csv"')
    path = small_study(tmp_path, rest, history=HISTORY)
    study = load_study(path, WIND)
    assert study.distribution.mean == pytest.approx([15, 105])
    assert study.distribution.covariance() == pytest.approx(np.full((2, 2), 72.5))
    assert study.distribution.upper.tolist() == [30, np.inf]
    assert study.read_points(tmp_path / "history.csv")[2].tolist() == [3, 93]
    assert "cannot stand beside history" in faults(path, {**WIND, "uncertainty.groups.0.std": 1})[0]
    rows = load_study(path, {**WIND, "uncertainty.set": "scenarios"})
    assert highest(rows, -1, 0).tolist() == [1, 91]


def test_a_table_of_scenarios_needs_no_group_and_no_beta(tmp_path):
    rest = '[uncertainty]\nset = "scenarios"\nscenarios = "cases.csv"\n'
    path = small_study(tmp_path, rest, cases="name,load:2,gas\ncalm,90,40\npeak,150,10\n")
    answer = load_study(path).solve()
    assert (answer.status, answer.plan, answer.study.beta) == ("optimal", {"link": 2}, None)
    assert answer.worst_case == {"load:2": 150, "gen:gas": 10}
    assert answer.total_cost == pytest.approx(1000 + 170 * 10)
    assert load_study(path, {"uncertainty.set": "box", "uncertainty.beta": 1}).uncertainty.centre.tolist() == [120, 25]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("load:1,load:2\n20,\n20,100\n", "row 2: load:2 is missing"),
        ("load:1,load:3\n20,100\n", "'load:3' is no parameter"),
        ("a,b\n20,100\n", "no column is headed by a parameter"),
    ],
)
def test_no_scenario_is_lost_in_silence(tmp_path, table, message):
    path = small_study(tmp_path, '[uncertainty]\nset = "scenarios"\nscenarios = "cases.csv"\n', cases=table)
    assert message in faults(path)[0]


def test_a_scenario_column_outside_the_groups_is_pointed_out(tmp_path):
    path = small_study(tmp_path, cases="load:1,load:2,gen:gas\n20,100,0\n")
    with pytest.warns(InputWarning, match="gen:gas"):
        load_study(path, {"uncertainty.set": "scenarios", "uncertainty.scenarios": "cases.csv"})


def test_a_polyhedron_is_the_box_cut_by_a_table(tmp_path):
    overrides = {"uncertainty.set": "polyhedron", "uncertainty.constraints": "cuts.csv"}
    study = load_study(small_study(tmp_path, cuts="name,load:2,load:1,limit\ntotal,1,1,130\n"), overrides)
    assert highest(study, 1, 2) == pytest.approx([16, 114])
    assert "in no group" in faults(small_study(tmp_path, cuts="gen:gas,limit\n1,3\n"), overrides)[0]
    assert "not a finite number" in faults(small_study(tmp_path, cuts="load:1,load:2,limit\n1,n/a,130\n"), overrides)[0]
    with pytest.warns(InputWarning, match="remarks"):
        load_study(small_study(tmp_path, cuts="load:2,limit,remarks\n1,110,since 2020\n"), overrides)


def test_a_group_with_its_own_set_makes_a_product(tmp_path):
    own = 'members = "gen:*"\nstd = 5\nset = "box"\n[[uncertainty.groups]]\nmembers = "load:*"\nstd = 5'
    study = load_study(small_study(tmp_path, group(own)))
    assert study.names == ("load:1", "load:2", "gen:coal", "gen:gas")
    assert highest(study, 3, 4, -1, -1) == pytest.approx([26, 108, 290, 30])
    assert highest(study.with_beta(1), 3, 4, -1, -1) == pytest.approx([23, 104, 295, 35])
