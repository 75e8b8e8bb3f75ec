import csv
import io
import json
import signal

import pytest
from model_studies import model_study
from risk_cases import star

from gridhedge.core import Findings, InputWarning, Scenario, Strategy, register
from gridhedge.studies import assess, compare, load_study
from gridhedge.studies.comparisons import judging
from gridhedge.studies.file.fingerprint import digest

SEARCHES = {"strategy.name": ["only_the_centre", "multistart"]}


@register("strategies", "only_the_centre")
class OnlyTheCentre(Strategy):
    def search(self, recourse, uncertainty, context):
        return Findings([Scenario(uncertainty.centre, recourse.evaluate(uncertainty.centre).cost)])


@pytest.fixture
def searches(monkeypatch):
    """The starts of each search that the judging makes."""
    calls, evaluate = [], judging.core.evaluate

    def counted(*arguments, **options):
        calls.append(options["earlier"])
        return evaluate(*arguments, **options)

    monkeypatch.setattr(judging.core, "evaluate", counted)
    return calls


def test_a_weak_search_does_not_look_cheaper(path):
    found = compare(path, SEARCHES, {"uncertainty.beta": 2}, samples=10)
    weak, strong = found.to_json()["runs"]
    truth = load_study(path, {"uncertainty.beta": 2}).evaluate(weak["plan"]).total_cost
    assert weak["total_cost"] == pytest.approx(2000) and weak["total_cost"] < strong["total_cost"] < truth
    assert (weak["judged"]["total_cost"], strong["judged"]["total_cost"]) == pytest.approx(
        (truth, strong["total_cost"])
    )
    assert [(run["judged"]["exceeds_claim"], run["solved"]) for run in (weak, strong)] == [(True, False), (False, True)]
    assert [row["exceeds_claim"] for row in csv.DictReader(io.StringIO(found.to_csv()))] == ["True", "False"]
    # Even a table of the runs' own totals shows it.
    assert rf"{truth:,.2f}\rlap{{$^\dagger$}}" in found.to_latex(columns="total")


def test_a_scenario_that_one_run_found_counts_against_every_plan(path, monkeypatch):
    monkeypatch.setattr(judging, "Multistart", OnlyTheCentre)
    weak, strong = compare(path, SEARCHES, {"uncertainty.beta": 2}, samples=10).runs
    assert weak.result["plan"] != strong.result["plan"] and weak.worst() > strong.worst() > weak.claim()


def test_each_plan_is_judged_once_and_in_its_own_set(tmp_path, searches):
    vary = {"uncertainty.beta": [1, 2], "solve.seed": [1, 2], "strategy.name": ["taylor", "multistart"]}
    runs = compare(star(tmp_path), vary, samples=10, out=tmp_path / "out").runs
    assert [run.worst() for run in runs] == pytest.approx([1100] * 4 + [6150] * 4) and len(searches) == 2
    again = compare(star(tmp_path), vary, samples=10, out=tmp_path / "out").runs
    assert [run.judged for run in again] == [run.judged for run in runs] and len(searches) == 2
    next((tmp_path / "out" / "judged").iterdir()).write_text("{")
    assert compare(star(tmp_path), vary, samples=10, out=tmp_path / "out").runs == again and len(searches) == 3


def test_a_proof_that_one_run_asks_for_is_given_to_all(tmp_path):
    runs = compare(star(tmp_path), {"solve.certify": [False, True]}, samples=10).runs
    assert [(run.status, run.judged["status"]) for run in runs] == [("converged", "optimal"), ("optimal", "optimal")]
    assert runs[0].judged["proven_bound"] == pytest.approx(runs[1].result["upper_bound"])


def test_a_calibrated_run_is_judged_at_the_beta_that_it_found(tmp_path, monkeypatch):
    from gridhedge.risk import calibration

    monkeypatch.setattr(calibration, "_FEWEST_SAMPLES", 2000)
    monkeypatch.setattr(calibration, "_TAIL_SAMPLES", 0)
    path, on = star(tmp_path, (500, 500)), {"uncertainty.calibrate": True, "uncertainty.set": "box"}
    (run,) = compare(path, overrides=on, samples=10).runs
    assert run.result["beta"] < 1.1 and run.judged["total_cost"] == pytest.approx(run.result["total_cost"])
    assert run.assessment == assess(load_study(path, on).solve(), 10).to_json()


def test_a_plan_that_is_infeasible_in_the_set_is_still_assessed(tmp_path):
    found = compare(star(tmp_path, floor=85), {"method.name": ["deterministic"]}, {"uncertainty.beta": 2}, samples=200)
    (run,) = found.runs
    assert (run.status, run.judged["status"], run.gap, run.reason) == ("infeasible", "infeasible", 0, None)
    assert 0 < run.assessment["infeasible_samples"] < 40
    assert "deterministic & 0.00 & infeasible & infeasible & infeasible" in found.to_latex()


def test_a_maximisation_is_judged_downwards(tmp_path):
    found = compare(model_study(tmp_path), SEARCHES, samples=50)
    weak, strong = found.runs
    # It orders 100, and may sell only 80.
    assert (weak.claim(), weak.worst(), strong.claim(), strong.worst()) == pytest.approx((200, 140, 160, 160))
    assert (weak.exceeds_claim(), strong.exceeds_claim(), strong.gap) == (True, False, pytest.approx(0, abs=1e-4))
    assert [value for value, _ in weak.curve] == sorted((value for value, _ in weak.curve), reverse=True)
    assert "cost" not in found.to_latex().lower() and "shed" not in found.to_latex() + found.to_csv()


def test_a_signal_during_the_judging_keeps_the_runs(path, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(judging, "Multistart", lambda: signal.raise_signal(signal.SIGTERM) or OnlyTheCentre())
        stopped = compare(path, SEARCHES, samples=10, out=tmp_path / "out")
    assert stopped.interrupted and [(run.status, run.worst()) for run in stopped.runs] == [("converged", None)] * 2
    assert "before this plan was judged" in (tmp_path / "out" / "comparison.tex").read_text()
    again = compare(path, SEARCHES, samples=10, out=tmp_path / "out")
    assert not again.interrupted and all(run.reused and run.worst() for run in again.runs)


def test_a_judging_that_fails_is_a_warning_and_no_figure(path, monkeypatch):
    monkeypatch.setattr(judging, "Multistart", lambda: 1 / 0)
    with pytest.warns(InputWarning, match="could not be judged: ZeroDivisionError"):
        (run,) = compare(path, samples=10).runs
    assert (run.status, run.judged["status"], run.worst()) == ("converged", "failed", None)


def test_a_run_of_the_first_release_is_judged_and_assessed_but_not_solved_again(path, tmp_path):
    def run():
        return compare(path, {"solve.seed": [3]}, samples=10, out=tmp_path / "out").runs[0]

    new = run()
    kept = json.loads((tmp_path / "out" / new.file).read_text())
    about = {key: value for key, value in kept["run"].items() if key not in ("effort", "scenarios")}
    about["assessment"] = {key: value for key, value in about["assessment"].items() if "cvar" not in key} | {"seed": 3}
    later = ("run", "checksum", "sense", "method", "objective", "objective_bound", "lp_solves", "milp_solves")
    result = {key: value for key, value in kept.items() if key not in later}
    (tmp_path / "out" / new.file).write_text(json.dumps({**result, "run": about, "checksum": digest(result, about)}))
    for old in (run(), run()):
        assert old.reused and (old.result, old.assessment, old.gap) == (result, new.assessment, new.gap)
        assert old.worst() == pytest.approx(new.worst())
        assert (old.effort.seconds, old.effort.shared_cores, old.may_have_shared) == (result["seconds"], None, True)
