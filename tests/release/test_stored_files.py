"""Files that release 0.1.0 wrote open whole, and its commands still print and write every key."""

import csv
import json
import shutil
from pathlib import Path

import pytest
from matplotlib.figure import Figure
from release.listing import COMMANDS, command, keys

from gridhedge.studies import load_study

HERE = Path(__file__).parent
RELEASED = json.loads((HERE / "interface.json").read_text())["commands"]
RUN = f"compared/runs/{min(file.name for file in HERE.glob('stored/compared/runs/*'))}"
FIGURES = ("investment_cost", "operating_cost", "total_cost", "beta")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    shutil.copytree(HERE / "stored", tmp_path, dirs_exist_ok=True)
    shutil.copytree(HERE / "study", tmp_path / "study")
    monkeypatch.chdir(tmp_path)
    # Drawing would take most of the time.
    monkeypatch.setattr(Figure, "draw", lambda *_: None)


def stored(name):
    return json.loads((HERE / "stored" / name).read_text())


def figures(document, names=FIGURES):
    return {name: document[name] for name in names}


def contents(file):
    if file.suffix == ".json":
        return keys(json.loads(file.read_text("utf-8")))
    return set(next(csv.reader(file.read_text("utf-8").splitlines())))


# A calibration is slow, so its keys are checked when it is resumed.
@pytest.mark.parametrize("name", [name for name in COMMANDS if name != "calibrated"])
def test_a_command_keeps_its_exit_status_and_its_keys(name):
    shutil.rmtree(name, ignore_errors=True)
    status, document, _ = command(COMMANDS[name])
    assert status == RELEASED[name]["exit"]
    assert set(RELEASED[name]["keys"]) - keys(document) == set()
    for file in (HERE / "stored" / name).rglob("*.*"):
        assert contents(file) - contents(file.relative_to(HERE / "stored")) == set(), file.name


@pytest.mark.parametrize("name", ["solved", "calibrated"])
def test_a_checkpoint_is_resumed(name):
    Path(name, "result.json").unlink()
    status, now, messages = command(f"{COMMANDS[name]} --resume")
    then = stored(f"{name}/result.json")
    assert (status, now["status"], now["plan"]) == (0, then["status"], then["plan"])
    assert "warning" not in messages
    assert keys(then) - keys(now) == set()
    assert figures(now) == pytest.approx(figures(then), rel=1e-6)
    # Only the checkpoint can have given these times.
    assert [line["seconds"] for line in now["history"][:2]] == [line["seconds"] for line in then["history"]]
    if name == "calibrated":
        kept = ("target", "reached", "samples", "sampled_confidence")
        assert figures(now["calibration"], kept) == pytest.approx(figures(then["calibration"], kept))


def test_the_checkpoint_of_a_run_that_was_stopped_is_resumed_to_the_end():
    status, now, _ = command("solve study --out unfinished --resume")
    then = stored("solved/result.json")
    assert (status, now["plan"], now["fingerprint"]) == (0, then["plan"], then["fingerprint"])
    assert figures(now) == pytest.approx(figures(then), rel=1e-6)
    assert json.loads(Path("unfinished/result.json").read_text())["status"] == then["status"]


@pytest.mark.parametrize(
    "file", ["solved/result.json", "solved/plan.csv", "calibrated/result.json", "assessed/assessment.json", RUN]
)
def test_a_stored_file_serves_as_a_plan(file):
    answer, then = load_study("study").evaluate(file), stored("solved/result.json")
    assert answer.plan == then["plan"]
    assert answer.total_cost == pytest.approx(then["total_cost"], rel=1e-6)


@pytest.mark.parametrize("file", ["solved/result.json", "assessed/assessment.json"])
def test_a_stored_promise_is_assessed_as_it_was(file):
    status, now, messages = command(f"assess study --plan {file} --samples 200")
    then = stored("assessed/assessment.json")
    kept = ("operating_cost", "promised_confidence", "sampled_confidence", "mean_cost", "expected_shed")
    assert status == 0
    assert "differ" not in messages
    assert figures(now, kept) == pytest.approx(figures(then, kept), rel=1e-6)


def test_the_runs_of_a_comparison_are_reused():
    status, now, messages = command(COMMANDS["compared"])
    assert status == 0
    assert "damaged" not in messages
    for run, then in zip(now["runs"], stored("compared/comparison.json")["runs"], strict=True):
        kept = (*FIGURES, "status", "plan", "lower_bound", "seconds", "file")
        assert run["reused"]
        assert figures(run, kept) == figures(then, kept)
        assert figures(run["assessment"], then["assessment"]) == then["assessment"]
