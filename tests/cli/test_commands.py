import json
import re
import signal
import subprocess
import sys
import tempfile
import threading

import numpy as np
import pytest
from study_files import CANDIDATES, GARVER, TWO_BUSES, small_study
from typer.testing import CliRunner

from gridhedge.cli import progress
from gridhedge.cli.app import app
from gridhedge.cli.terminal import Terminal
from gridhedge.core import Status

COMMAND = [sys.executable, "-m", "gridhedge.cli"]


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False, env={"COLUMNS": "80"})


def prose(text):
    return " ".join(text.split())


def plugin(folder, source):
    (folder / "plugin.py").write_text("from gridhedge.core import *\nfrom gridhedge.backends import Highs\n" + source)
    return folder / "plugin.py"


def test_help_imports_nothing_heavy():
    done = subprocess.run([sys.executable, "-X", "importtime", *COMMAND[1:], "--help"], capture_output=True, text=True)
    assert all(name in done.stdout for name in ("solve", "evaluate", "assess", "compare", "check", "example"))
    assert not re.findall(r"\b(?:numpy|scipy|highspy|gridhedge\.core)\b", done.stderr)


def test_version():
    assert re.fullmatch(r"gridhedge \d+\.\d+\S*\n", run("--version").stdout)


def test_solve_tells_the_plan_the_costs_and_the_worst_case():
    done = run("solve", GARVER / "study.toml")
    text = prose(done.stdout)
    assert done.exit_code == 0
    assert re.search(r"2-6 2 6 3 100 1,737,720 .* Total 1,784,6\d\d,\d{3} .* MW of load is shed, at bus", text)
    assert "Converged" in text
    assert not re.search("optimal|proven", text, re.IGNORECASE)
    assert re.search(r"iter +lower bound +best total +gap +scenarios +seconds\n +1 ", done.stderr)
    assert all(len(line) <= 80 and line == line.rstrip() for line in done.stdout.splitlines())


def test_only_a_proof_is_called_optimal(tmp_path):
    assert "Optimal: proven" in run("solve", small_study(tmp_path), "--set", "strategy.name=exact").stdout


def test_json_alone_is_on_standard_output_whatever_a_plug_in_prints(tmp_path):
    noisy = plugin(tmp_path, "import os\nprint('from Python')\nos.write(1, b'from C')\n")
    done = subprocess.run(
        [*COMMAND, "solve", small_study(tmp_path), "--json", "--plugin", noisy], capture_output=True, text=True
    )
    assert json.loads(done.stdout)["plan"] == {"link": 1}
    assert all(text in done.stderr for text in ("from Python", "from C", "lower bound"))


def test_a_saved_result_serves_as_a_plan(tmp_path):
    path, out = small_study(tmp_path), tmp_path / "out"
    solved = json.loads(run("solve", path, "--out", out, "--json").stdout)
    assert json.loads((out / "result.json").read_text()) == solved
    for plan in ("result.json", "plan.csv"):
        evaluated = json.loads(run("evaluate", path, "--plan", out / plan, "--json").stdout)
        assert (evaluated["plan"], evaluated["total_cost"]) == (solved["plan"], pytest.approx(solved["total_cost"]))
    assert run("solve", path, "--out", out).exit_code == 2


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "nowhere.toml"], "nowhere.toml: there is no such file"),
        (["solve", GARVER, "--set", "solve.gap"], "KEY=VALUE"),
        (["solve", GARVER, "--resume"], "needs --out"),
        (["solve", GARVER, "--plugin", "nowhere.py"], "cannot be read"),
        (["check", GARVER, "--set", "solve.gpa=1"], "--set solve.gpa: unknown key; did you mean 'gap'?"),
        (["evaluate", GARVER, "--plan", "nowhere.csv"], "nowhere.csv"),
        (["example", "garver"], "did you mean 'garver6'?"),
    ],
)
def test_bad_input_exits_2(arguments, message):
    done = run(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    document = json.loads(run(*arguments, "--json").stdout)
    assert (document["status"], len(document["errors"])) == ("bad_input", 1)


def test_an_infeasible_study_exits_1(tmp_path):
    path = small_study(tmp_path)
    (tmp_path / "two.m").write_text(TWO_BUSES.replace("1 300 0;", "1 300 115;"))
    done = run("solve", path, "--set", "network.min_output=true")
    assert done.exit_code == 1
    assert "Infeasible: no plan" in done.stdout
    result = json.loads(run("solve", path, "--set", "network.min_output=true", "--json").stdout)
    assert (result["status"], result["total_cost"]) == ("infeasible", None)
    assert sum(result["worst_case"].values()) < 115


def test_a_run_that_stops_early_exits_3():
    done = run("solve", GARVER, "--set", "solve.time_limit=0")
    assert done.exit_code == 3
    assert "Time limit" in done.stdout
    terminal = Terminal()
    terminal.conclude(Status.STALLED)
    assert terminal.status == 3


@pytest.mark.parametrize("with_out", [False, True])
def test_a_solver_failure_exits_1_and_saves_the_model(tmp_path, monkeypatch, with_out):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    source = """
@register("backends", "test-failing")
class Failing(Backend):
    def solve(self, program, limits):
        return Solution(Stop.FAILED, message="no luck")
"""
    arguments = ["--plugin", plugin(tmp_path, source), "--set", "backend.name=test-failing"]
    done = run("solve", small_study(tmp_path), *arguments, *["--out", tmp_path / "out"] * with_out)
    (saved,) = (tmp_path / "out" if with_out else tmp_path).glob("failed-model-*.npz")
    assert done.exit_code == 1
    assert "no luck" in done.stderr
    assert str(saved) in done.stderr
    with np.load(saved) as model:
        assert len(model["indptr"]) == len(model["row_lower"]) + 1


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
def test_ctrl_c_leaves_a_deaf_solver_and_keeps_the_best_plan(tmp_path):
    source = """
import sys, time
from gridhedge.strategies import Multistart
from pathlib import Path

@register("strategies", "test-deaf")
class Deaf(Strategy):
    def search(self, recourse, uncertainty, context):
        if "lower_bound" in (Path(__file__).parent / "out" / "checkpoint.json").read_text():
            print("stuck", file=sys.stderr, flush=True)
            context.deadline.watch(lambda: time.sleep(600), lambda: None)
        return Multistart().search(recourse, uncertainty, context)
"""
    arguments = ["--plugin", plugin(tmp_path, source), "--set", "strategy.name=test-deaf", "--out", tmp_path / "out"]
    with subprocess.Popen(
        [*COMMAND, "solve", GARVER, "--json", "--set", "solve.formulation=textbook", *arguments],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any("stuck" in line for line in process.stderr)
        process.send_signal(signal.SIGINT)
        result = json.loads(process.communicate(timeout=120)[0])
    assert (process.returncode, result["status"]) == (3, "interrupted")
    assert result["plan"]
    assert json.loads((tmp_path / "out" / "result.json").read_text()) == result


def test_a_long_silence_gets_a_sign_of_life(monkeypatch):

    terminal, heard = Terminal(), threading.Event()
    monkeypatch.setattr(progress, "_QUIET_SECONDS", 0)
    monkeypatch.setattr(terminal.err, "print", lambda text: "solving" in text and heard.set())
    with progress.sign_of_life(terminal, "solving"):
        assert heard.wait(60)


def test_names_are_never_markup_or_escape_codes(tmp_path):
    path = small_study(tmp_path, candidates=CANDIDATES.replace("link", "[/b]:smile:[red]"))
    assert "[/b]:smile:[red]" in run("solve", path).stdout
    errors = run("check", path, "--set", "solve.[/b]\x1b[2J=1").stderr
    assert r"[/b]\x1b[2J" in errors


def test_check_summarises():
    text = prose(run("check", GARVER).stdout)
    assert "6 buses, 6 lines, 2 islands Demand 760.0 MW in 5 loads Capacity 1,100.0 MW in 3 units" in text
    facts = json.loads(run("check", GARVER, "--json", "--set", "uncertainty.gamma=1").stdout)
    assert (facts["parameters"], facts["candidates"]["count"], len(facts["warnings"])) == (7, 15, 1)


def test_example_lists_copies_and_does_not_overwrite(tmp_path):
    names = json.loads(run("example", "--json").stdout)["examples"]
    assert set(names) == {path.parent.name for path in GARVER.parent.glob("*/study.toml")}
    assert all(name in run("example").stdout for name in names)
    assert run("example", "garver6", tmp_path / "new").exit_code == 0
    assert run("check", tmp_path / "new" / "study.toml").exit_code == 0
    assert run("example", "garver6", tmp_path / "new").exit_code == 0
    (tmp_path / "new" / "study.toml").write_text("mine")
    assert run("example", "garver6", tmp_path / "new").exit_code == 2
    assert (tmp_path / "new" / "study.toml").read_text() == "mine"


def test_a_small_grid_run_imports_no_reader_or_tool_that_it_does_not_use():
    code = f"from gridhedge.studies import load_study; load_study({str(GARVER)!r}); import sys; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    unused = ("tables.workbook", "grid.formats.pandapower.nets", "grid.formats.matpower.mat", "problems", "risk")
    assert "gridhedge.studies.kinds.grid" in loaded and not {f"gridhedge.{name}" for name in unused} & set(loaded)
