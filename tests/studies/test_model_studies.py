"""A study of a model has all the tooling of a grid's, in the model's own names and sign."""

import json
import pickle
import re
import runpy

import numpy as np
import pulp
import pytest
from attrs import evolve
from model_studies import EXAMPLES, lp, model_study
from rich.console import Console
from scipy.stats import norm
from study_files import faults, small_study
from typer.testing import CliRunner

from gridhedge.cli.app import app
from gridhedge.cli.summary import print_answer
from gridhedge.core import InputError, InputWarning, Status
from gridhedge.risk import calibration
from gridhedge.studies import assess, load_study, nearest_failure, replay
from gridhedge.studies.report import html_page, pages, plot_network, write_report

GRID_WORDS = re.compile(
    r"(?i)\b(bus(es)?|lines?|MW|shed\w*|hour\w*|h|dispatch\w*|loads?|circuits?|invest\w+|network)\b"
)
COVER = lp("order + 2 made", " stock: made - order <= 0\n buyers: made - demand >= 0\n", sense="Minimize")


@pytest.fixture(autouse=True)
def no_pictures(monkeypatch):
    monkeypatch.setattr(html_page, "png", lambda _: b"")
    for name in ("plot_bounds", "plot_costs"):
        monkeypatch.setattr(pages, name, lambda _: None)


def test_location_and_transport_in_pulp_and_as_a_file():
    script = EXAMPLES / "location_transport.py"
    assert len(script.read_text().splitlines()) <= 25
    answer = runpy.run_path(str(script))["answer"]
    assert (answer.status, answer.total_cost) == ("optimal", pytest.approx(33680))
    plan = {f"{name[:-1]}{int(name[-1]) + 1}": value for name, value in answer.plan.items()}
    assert load_study(EXAMPLES / "location").evaluate(plan).total_cost == pytest.approx(33680)


def test_correlation_lowers_the_farms_profit():
    def total(kind):
        overrides = {"uncertainty.set": kind, "solve.certify": False, "solve.gap": 1e-2, "strategy.starts": 4}
        return load_study(EXAMPLES / "farm", overrides).solve().total_cost

    assert 0 < total("ellipsoid") < 0.9 * total("diagonal")


def test_a_maximum_keeps_its_sign(tmp_path):
    study = load_study(model_study(tmp_path))
    found = study.solve().to_json()
    amounts = [found[key] for key in ("investment_cost", "operating_cost", "total_cost", "upper_bound", "objective")]
    assert amounts == pytest.approx([-80, 240, 160, 160, 160])
    assert (found["sense"], found["lower_bound"], found["shedding"], found["congested_lines"]) == ("max", *[None] * 3)
    first = found["history"][0]
    assert (first["lower_bound"], first["total_cost"], first["upper_bound"]) == (None, 140, 200)
    assert found["local_maxima"][0]["operating_cost"] == pytest.approx(240)
    assert found["recourse"] == {"sold": pytest.approx(80)}
    proven = load_study(tmp_path, {"solve.certify": True}).solve()
    assert proven.status == "optimal" and 159.99 < proven.lower_bound <= proven.total_cost <= proven.upper_bound
    assert "the lower bound is proven" in proven.notes[0]
    failure = nearest_failure(study, {"order": 200}, 270)
    assert (failure.threshold, failure.index, failure.scenario) == (
        270,
        pytest.approx(1),
        {"demand": pytest.approx(90)},
    )


def test_the_risk_of_a_maximum_is_on_the_low_side(tmp_path):
    study = load_study(model_study(tmp_path))
    (tmp_path / "saved.json").write_text(json.dumps(study.evaluate({"order": 200}).to_json()))
    risk = assess(study.evaluate(tmp_path / "saved.json"), 2000)
    assert risk.operating_cost == pytest.approx(240) and risk.costs.mean() == pytest.approx(risk.mean_cost.value)
    assert risk.mean_cost.covers(300) and risk.quantiles[0.9].covers(300 - 30 * norm.ppf(0.9))
    assert risk.cvar[0.9].value == pytest.approx(np.sort(risk.costs)[:200].mean())
    assert risk.sampled_confidence.value == risk.saved_confidence.value == np.mean(risk.costs >= 240)
    assert (risk.to_json()["sense"], risk.to_json()["shed_probability"]) == ("max", None)


def test_calibration_and_resuming(tmp_path, monkeypatch):
    monkeypatch.setattr(calibration, "_FEWEST_SAMPLES", 2000)
    monkeypatch.setattr(calibration, "_TAIL_SAMPLES", 0)
    path = model_study(tmp_path, group='std = 30\ndistribution = "lognormal"\nmin = 0')
    answer = load_study(path, {"uncertainty.confidence": 0.9, "uncertainty.calibrate": True}).solve()
    assert answer.calibration.reached and answer.plan["order"] == pytest.approx(65.8, abs=2)
    first = load_study(path).solve(out=tmp_path / "run")
    again = pickle.loads(pickle.dumps(load_study(path))).solve(out=tmp_path / "run", resume=True)
    assert (again.plan, again.result.history) == (first.plan, first.result.history)
    model_study(tmp_path, lp("4 sold - order"), group='std = 30\ndistribution = "lognormal"\nmin = 0')
    with pytest.raises(InputError, match="belongs to a different study"):
        load_study(path).solve(out=tmp_path / "run", resume=True)


def test_plans_come_back_from_their_files_with_every_digit(tmp_path):
    text = COVER.replace("- order", "- 3 order").replace("order", "@order")
    study = load_study(model_study(tmp_path, text, '"@order"', "std = 10.5"))
    answer = study.solve(out=tmp_path / "run")
    assert "'@order" in (tmp_path / "run" / "plan.csv").read_text()
    for name in ("plan.csv", "result.json"):
        assert study.plan_from(tmp_path / "run" / name).tolist() == answer.result.plan.tolist() == [121 / 3]


@pytest.mark.parametrize(
    ("group", "lower", "upper", "std"),
    [
        ("relative_std = 0.1", -np.inf, np.inf, 10),
        ("std = 5\nrelative_min = 0.5\nrelative_max = 1.25", -125, -50, 5),
        ("std = 5\nmin = -101\nmax = 3", -101, 3, 5),
    ],
)
def test_negative_means(tmp_path, group, lower, upper, std):
    given = load_study(model_study(tmp_path, lp(demand="demand = -100"), group=group)).distribution
    assert [given.mean, given.lower, given.upper, given.std] == [-100, lower, upper, std]


@pytest.mark.filterwarnings("error")
def test_tables_keep_negative_values_and_exact_names(tmp_path):
    text = lp("order + demand + 2 Demand", " c: order >= 0\n", " Demand = 0\n", "Minimize")
    seen = "day,Demand,demand\n" + "".join(f"{day},{day % 5 - 9},{day % 3 - 4}\n" for day in range(30))
    path = model_study(tmp_path, text, group='history = "seen.csv"', seen=seen)
    study = load_study(path, {"uncertainty.groups.0.members": "?emand", "uncertainty.set": "scenarios"})
    answer = study.solve()
    assert study.distribution.mean.tolist() == [-3, -7] and answer.worst_case == {"demand": -2, "Demand": -5}
    assert replay(answer, tmp_path / "seen.csv").costs[:2] == pytest.approx([-22, -19])
    (tmp_path / "seen.csv").write_text("day,DEMAND,demand\n1,2,3\n")
    with pytest.raises(InputError, match="no column for Demand"):
        study.read_points(tmp_path / "seen.csv")


def test_tables_in_memory():
    model = pulp.LpProblem("sum")
    a, b = model.add_variable("a", 1, 1), model.add_variable("b", 2, 2)
    model += a + 2 * b

    def worst(**uncertainty):
        return load_study({"problem": {"model": model, "first_stage": []}, "uncertainty": uncertainty}).solve()

    group = {"members": [b, a], "std": 1, "correlation": np.array([[1, 0.125], [0.125, 1]])}
    assert worst(beta=1, groups=[group]).total_cost == pytest.approx(5 + 5.5**0.5)
    assert group["members"][0] is b and group["correlation"].shape == (2, 2)
    limits = [b - a == 1, -a >= -1.125]
    assert worst(beta=1, set="polyhedron", constraints=limits, groups=[group]).total_cost == pytest.approx(5.375)
    assert worst(set="scenarios", scenarios={a: [1.125, -4], "b": [-1, 1 / 3]}).worst_case == {"a": 1.125, "b": -1}
    with pytest.raises(InputError, match=r"groups\.0\.correlation: has 2 columns, so members must list as many"):
        worst(beta=1, groups=[group | {"members": "*"}])
    with pytest.raises(InputError, match="columns of one length"):
        worst(set="scenarios", scenarios={a: [1, 2], b: [1]})
    pandas = pytest.importorskip("pandas")
    seen = pandas.DataFrame(np.random.default_rng(0).normal(size=(50, 2)), columns=["b", "a"])
    assert worst(set="scenarios", scenarios=seen).total_cost == pytest.approx((seen.a + 2 * seen.b).max())
    total = worst(beta=1, groups=[group | {"correlation": seen.corr()}]).total_cost
    assert total == pytest.approx(5 + (5 + 4 * seen.a.corr(seen.b)) ** 0.5)


@pytest.mark.parametrize(
    ("overrides", "cause"),
    [
        ({"network.case": "model.lp"}, "cannot have both"),
        ({"planning.hours": 10}, "planning.hours: is for a [network]"),
        ({"planning.budget": 10}, "add it to the model as a row"),
        ({"uncertainty.scenarios": "model.lp", "uncertainty.set": "box", "tables.replay_unit": 2}, "model's units"),
        ({"problem.first_stage": None}, "problem.first_stage: is required"),
        ({"problem.first_stage": "ordr"}, "did you mean 'order'"),
        ({"problem.first_stage": ["order", "demand"]}, "demand cannot be both uncertain and decided"),
        ({"uncertainty.groups.0.members": "buyers"}, "'buyers' is a row"),
        ({"uncertainty.groups.0.members": "sold"}, "unlike sold"),
        ({"uncertainty.groups.0.min": 101}, "outside the physical bounds"),
        ({"uncertainty.groups.0.min": 1, "uncertainty.groups.0.relative_min": 0}, "not both"),
        ({"uncertainty.groups.0.distribution": "beta"}, "needs a lower bound"),
    ],
)
@pytest.mark.filterwarnings("ignore")
def test_bad_keys(tmp_path, overrides, cause):
    (fault,) = faults(model_study(tmp_path), overrides)
    assert cause in fault


def test_a_plan_that_breaks_the_first_stage_is_never_called_optimal():
    study = load_study(EXAMPLES / "location", {"solve.certify": False, "uncertainty.beta": 0})
    result = study.solve().result
    assert study.kind.checked(result) is result
    leaking = evolve(result, plan=result.plan + np.eye(6)[4], status=Status.OPTIMAL, upper_bound=result.total_cost)
    with pytest.warns(InputWarning, match="the row site_2 comes to 1"):
        checked = study.kind.checked(leaking)
    assert (checked.status, checked.upper_bound) == ("stalled", None)


def test_keys_without_effect_get_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="formulation: has no effect"):
        load_study(model_study(tmp_path), {"solve.formulation": "textbook"})
    with pytest.warns(InputWarning, match="demand is 0 at the mean"):
        load_study(model_study(tmp_path, lp(demand="demand = 0"), group="relative_std = 0.1"))


def test_a_grids_group_takes_plain_bounds_too(tmp_path):
    path, key = small_study(tmp_path), "uncertainty.groups.0"
    given = load_study(path, {f"{key}.min": 19, f"{key}.max": 105}).distribution
    assert (given.lower.tolist(), given.upper.tolist()) == ([19, 19], [105, 105])
    assert "min: must be at least 0" in faults(path, {f"{key}.min": -1})[0]


@pytest.mark.parametrize("text", [lp(), COVER], ids=["max", "min"])
@pytest.mark.parametrize("method", ["ccg", "benders", "affine", "stochastic", "deterministic"])
def test_no_output_speaks_of_a_grid(tmp_path, monkeypatch, text, method):
    monkeypatch.chdir(tmp_path)
    path, said = model_study(tmp_path, text, plan="name,value\norder,110\n"), []
    for command in ("check", "solve", "evaluate --plan plan.csv", "assess --plan plan.csv --samples 50 --out risk"):
        done = CliRunner().invoke(app, [*command.split(), "study.toml", "--set", f"method.name={method}"])
        assert done.exit_code in (0, 1) and isinstance(done.exception, SystemExit | None), done.output
        said.append(done.output)
    said.append((tmp_path / "risk" / "report.html").read_text().partition("<body>")[2])
    answer = load_study(path, {"method.name": method, "method.samples": 20}).solve()
    for status in Status:
        shown, console = evolve(answer, result=evolve(answer.result, status=status)), Console(record=True, width=200)
        print_answer(console, shown)
        assert [file.name for file in write_report(shown, "out")] == ["plan.csv", "bounds.png", "report.html"]
        said += [console.export_text(), (tmp_path / "out" / "report.html").read_text().partition("<body>")[2]]
    assert not GRID_WORDS.findall(" ".join(said))
    if text == COVER:
        assert re.search(r"misses (stock|buyers) by 10\b", said[2])
    else:
        assert not re.search(r"(?i)cost|minimise|-1[46]0", " ".join(said).replace("\n", " "))
    with pytest.raises(InputError, match="no network to draw"):
        plot_network(answer)
