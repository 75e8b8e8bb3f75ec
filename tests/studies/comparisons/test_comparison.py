import csv
import io
import json

import pytest
from risk_cases import star
from scipy.stats import norm

from gridhedge.core import InputError, InputWarning
from gridhedge.studies import assess, compare, load_study
from gridhedge.studies.comparisons.vary import parse_vary

BETAS = {"uncertainty.beta": [0.5, 1]}


def test_every_combination_is_solved_and_assessed_as_it_would_be_alone(path):
    vary = {"uncertainty.confidence": [0.8, 0.99], "uncertainty.set": ["diagonal", "box"]}
    runs = compare(path, vary, {"uncertainty.beta": 3}, samples=300).to_json()["runs"]
    assert [tuple(run["settings"].values()) for run in runs] == [
        (confidence, name) for confidence in (0.8, 0.99) for name in ("diagonal", "box")
    ]
    for run in runs:
        alone = load_study(path, run["settings"]).solve()
        assert run["beta"] == pytest.approx(norm.ppf(run["settings"]["uncertainty.confidence"]))
        assert (run["plan"], run["total_cost"]) == (alone.plan, alone.total_cost)
        assert run["assessment"] == assess(alone, 300).to_json()
    assert runs[0]["assessment"]["quantiles"] == runs[1]["assessment"]["quantiles"]


def test_failures_are_rows_and_the_others_go_on(path, tmp_path):
    plugin = tmp_path / "broken.py"
    plugin.write_text(
        "from gridhedge.core import Strategy, register\n"
        "@register('strategies', 'divides_by_zero')\n"
        "class Broken(Strategy):\n"
        "    def search(self, *_): return 1 / 0\n"
    )
    vary = {"strategy.name": ["tailor", "divides_by_zero", "taylor"]}
    found = compare(path, vary, plugins=[plugin], samples=10, out=tmp_path / "out")
    assert [run.status for run in found.runs] == ["failed", "failed", "converged"]
    assert "did you mean 'taylor'" in found.runs[0].reason and "ZeroDivisionError" in found.runs[1].reason
    assert len(list((tmp_path / "out" / "runs").iterdir())) == 1
    rows = list(csv.DictReader(io.StringIO(found.to_csv())))
    assert rows[0]["total_cost"] == "" and rows[1]["reason"] == found.runs[1].reason
    assert float(rows[2]["total_cost"]) == found.runs[2].result["total_cost"]
    assert found.to_latex().count("failed") == 2 and "ZeroDivisionError" in found.to_latex()


def test_infeasible_and_deterministic_runs_have_no_assessment(tmp_path):
    path = star(tmp_path, floor=85)
    feasible, infeasible = compare(path, {"uncertainty.beta": [1, 2]}, samples=10).runs
    assert feasible.assessment and (infeasible.status, infeasible.assessment) == ("infeasible", None)
    runs = compare(tmp_path / "star.m", {"planning.hours": [1, 2]}).runs
    assert [(run.result["total_cost"], run.assessment) for run in runs] == [(1000, None), (2000, None)]


def test_a_key_that_no_run_accepts_is_bad_input(path):
    with pytest.raises(InputError, match="gap"):
        compare(path, {"solve.gapp": [0.1, 0.01]})


@pytest.mark.parametrize(
    "vary",
    [{"solve.gap": []}, {"solve.gap": 0.1}, {"uncertainty.set": "box"}, {**BETAS, "uncertainty.confidence": [0.9]}],
)
def test_bad_sweeps_are_refused(path, vary):
    with pytest.raises(InputError):
        compare(path, vary)


def test_a_rerun_does_only_what_is_missing_or_changed(path, tmp_path):
    def reused(vary, samples=10, **options):
        return [run.reused for run in compare(path, vary, samples=samples, out=tmp_path / "out", **options).runs]

    first = compare(path, BETAS, samples=10, out=tmp_path / "out")
    again = compare(path, BETAS, samples=10, out=tmp_path / "out")
    assert again.to_csv() == first.to_csv() == (tmp_path / "out" / "comparison.csv").read_text()
    assert load_study(path).evaluate(tmp_path / "out" / first.runs[0].file).plan == first.runs[0].result["plan"]
    assert reused({"uncertainty.beta": [2, 1, 0.5]}) == [False, True, True]
    assert reused(BETAS, overwrite=True) == [False, False]
    with pytest.warns(InputWarning, match="another comparison"):
        assert reused(BETAS, samples=11) == [False, False]
    star(tmp_path, (116, 500), candidates=[("second", 2, 5)])
    with pytest.warns(InputWarning, match="another comparison"):
        assert reused(BETAS, samples=11) == [False, False]


def test_a_run_that_ran_out_of_time_is_done_again_with_more(path, tmp_path):
    def run(limit):
        return compare(path, {"solve.time_limit": [limit]}, samples=10, out=tmp_path / "out").runs[0]

    assert [(each.status, each.reused) for each in map(run, (0, 0, None))] == [
        ("time_limit", False),
        ("time_limit", True),
        ("converged", False),
    ]


@pytest.mark.parametrize("damage", [lambda text: text[:50], lambda text: text.replace('"beta": 0.5', '"beta": 9')])
def test_a_damaged_run_is_done_again(path, tmp_path, damage):
    file = tmp_path / "out" / compare(path, BETAS, samples=10, out=tmp_path / "out").runs[0].file
    file.write_text(damage(file.read_text()))
    with pytest.warns(InputWarning, match="damaged"):
        assert [run.reused for run in compare(path, BETAS, samples=10, out=tmp_path / "out").runs] == [False, True]
    file.write_text(json.dumps({"format_version": 2}))
    with pytest.raises(InputError, match="newer"):
        compare(path, BETAS, samples=10, out=tmp_path / "out")


def test_ctrl_c_keeps_the_finished_runs(path, tmp_path):
    def press(done, _):
        if done:
            raise KeyboardInterrupt

    stopped = compare(path, BETAS, samples=10, out=tmp_path / "out", progress=press)
    assert [run.status for run in stopped.runs] == ["converged", "interrupted"]
    assert [run.reused for run in compare(path, BETAS, samples=10, out=tmp_path / "out").runs] == [True, False]


def test_other_results_in_the_folder_are_not_overwritten(path, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(InputError, match="already holds"):
        compare(path, BETAS, out=tmp_path)


def test_values_are_split_at_the_outer_commas():
    texts = ["a=1,0.5,box,none", 'b=["x","y"],[z]', "c={p=1,q=2},'u,v'", "d=o'hara.csv,b.csv"]
    assert parse_vary(texts) == {
        "a": [1, 0.5, "box", None],
        "b": [["x", "y"], ["z"]],
        "c": [{"p": 1, "q": 2}, "u,v"],
        "d": ["o'hara.csv", "b.csv"],
    }


@pytest.mark.parametrize("texts", [["a"], ["a="], ["=1"], ["a=1,,2"], ["a=[1,2"], ["a=1", "a=2"]])
def test_bad_lists_are_refused(texts):
    with pytest.raises(InputError, match="--vary"):
        parse_vary(texts)
