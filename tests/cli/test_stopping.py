"""No work is lost to a signal, a closed stream or a second run."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress

import pytest
from risk_cases import GARVER, star

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and a shell")
COMMAND = [sys.executable, "-m", "gridhedge.cli"]
# A search that works as usual, and then waits to be stopped.
WAITING = """
import os, time
from pathlib import Path
from gridhedge.core import Strategy, register
from gridhedge.strategies import Multistart

@register("strategies", "waiting")
class Waiting(Strategy):
    def __init__(self, waits: bool = True):
        self.waits, self.folder = waits, Path(__file__).parent

    def search(self, recourse, uncertainty, context):
        found = Multistart().search(recourse, uncertainty, context)
        if self.waits:
            (self.folder / f"waiting-{os.getpid()}").touch()
            while not context.deadline.expired:
                time.sleep(0.01)
        return found
"""


def usual_signals():
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_DFL)


@contextmanager
def started(*arguments, command=COMMAND):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    words = [*command, *map(str, arguments), "--json"]
    with subprocess.Popen(words, start_new_session=True, preexec_fn=usual_signals, **pipes) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(process.pid, signal.SIGKILL)


def wait_for(process, condition):
    while not condition():
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.02)


def ended(process):
    # The pipes close only once every worker is gone.
    out, err = process.communicate(timeout=120)
    assert "Traceback" not in err, err
    return process.returncode, json.loads(out)


def plugin(folder, source):
    (folder / "plugin.py").write_text(source)
    return ["--plugin", folder / "plugin.py"]


def waiting(folder):
    return [*plugin(folder, WAITING), "--set", "strategy.name=waiting", "--out", folder / "out"]


def empty_plan(folder):
    (folder / "plan.json").write_text('{"plan": {}}')
    return ["--plan", folder / "plan.json"]


@pytest.mark.parametrize(
    ("command", "names", "setting"),
    [
        ("solve", ["SIGTERM"], "backend.name=pulp"),
        ("solve", ["SIGTERM", "SIGHUP", "SIGTERM"], "uncertainty.calibrate=true"),
        ("evaluate", ["SIGHUP"], "solve.jobs=1"),
    ],
)
def test_a_signal_saves_the_results_so_far(tmp_path, command, names, setting):
    arguments = [*waiting(tmp_path), "--set", setting, *empty_plan(tmp_path) * (command == "evaluate")]
    with started(command, star(tmp_path), *arguments) as process:
        wait_for(process, lambda: any(tmp_path.glob("waiting-*")))
        for name in names:
            os.killpg(process.pid, getattr(signal, name))
        status, result = ended(process)
    assert (status, result["status"], result["plan"]) == (3, "interrupted", {})
    assert json.loads((tmp_path / "out" / "result.json").read_text()) == result
    assert not list((tmp_path / "out").glob(".*"))


def test_a_signal_ends_the_workers_of_a_comparison_and_keeps_its_runs(tmp_path):
    arguments = ["--vary", "strategy.waits=false,true", "--vary", "solve.seed=1,2", "--set", "solve.jobs=2"]
    # So many buses that the runs go to workers at once.
    with started("compare", star(tmp_path, [500] * 61), *waiting(tmp_path), *arguments, "--samples", 5) as process:
        wait_for(process, lambda: len([*tmp_path.glob("waiting-*"), *tmp_path.glob("out/runs/*.json")]) == 4)
        # Workers do not hear this one, so it is the command that must end them.
        os.killpg(process.pid, signal.SIGHUP)
        status, found = ended(process)
    assert (status, [run["status"] for run in found["runs"]]) == (3, ["converged"] * 2 + ["interrupted"] * 2)
    assert json.loads((tmp_path / "out" / "comparison.json").read_text())["runs"] == found["runs"]


def test_sigterm_keeps_the_samples_so_far(tmp_path):
    source = """
import os, signal
from gridhedge.risk import parallel, sampling

parallel._START_SECONDS, tallied = -1, sampling._Total.add

def add(total, index, tally):
    tallied(total, index, tally)
    if total and len(tally.cost) == sampling.CHUNK:
        os.killpg(0, signal.SIGTERM)

sampling._Total.add = add
"""
    arguments = [*empty_plan(tmp_path), *plugin(tmp_path, source), "--set", "solve.jobs=2", "--out", tmp_path / "out"]
    with started("assess", star(tmp_path), *arguments, "--samples", 10_000_000) as process:
        status, found = ended(process)
    assert (status, found["status"]) == (3, "interrupted")
    assert 0 < found["samples"] < found["requested_samples"]
    assert json.loads((tmp_path / "out" / "assessment.json").read_text()) == found


@pytest.mark.parametrize("module", ["typer", "highspy"])
def test_sigterm_during_start_up(module):
    script = (
        "import os, signal, sys\n"
        f"sys.addaudithook(lambda event, about: event == 'import' and about[0] == {module!r}"
        " and os.kill(os.getpid(), signal.SIGTERM))\n"
        "from gridhedge.cli import main; main()"
    )
    with started("solve", GARVER, command=[sys.executable, "-c", script]) as process:
        status, result = ended(process)
    assert (status, result["status"]) == (3, "interrupted")


def test_signals_while_the_results_are_written_change_nothing(tmp_path):
    source = """
import os, signal
replace = os.replace

def disturbed(old, new):
    if str(new).endswith(("result.json", "settings.json")):
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGINT)
    replace(old, new)

os.replace = disturbed
"""
    with started("solve", star(tmp_path), *plugin(tmp_path, source), "--out", tmp_path / "out") as process:
        status, result = ended(process)
    assert (status, json.loads((tmp_path / "out" / "result.json").read_text())) == (0, result)
    assert (tmp_path / "out" / "report.html").exists()


def test_a_folder_is_refused_while_in_use_and_free_once_its_run_is_killed(tmp_path):
    from gridhedge.core import InputError
    from gridhedge.studies import compare, load_study

    path, out = star(tmp_path), tmp_path / "out"
    study = load_study(path)
    with started("solve", path, *waiting(tmp_path)) as process:
        wait_for(process, lambda: any(tmp_path.glob("waiting-*")))
        before = {file.name: file.read_bytes() for file in out.iterdir()}
        for second in (
            lambda: study.solve(out=out),
            lambda: study.solve(out=out, resume=True),
            lambda: study.solve(out=out, overwrite=True),
            lambda: study.evaluate({}, out=out, overwrite=True),
            lambda: compare(path, {"solve.seed": [1]}, out=out, overwrite=True),
        ):
            with pytest.raises(InputError, match="in use by another run"):
                second()
        with started("assess", path, *empty_plan(tmp_path), "--out", out, "--overwrite") as other:
            status, refusal = ended(other)
        assert status == 2 and "in use" in refusal["errors"][0]["cause"]
        assert {file.name: file.read_bytes() for file in out.iterdir()} == before
    (out / "checkpoint.json").unlink()
    assert study.solve(out=out).status == "converged"
    assert not list(out.glob(".*"))


@pytest.mark.parametrize(
    ("command", "redirection", "written"),
    [
        ("solve", "2>&1", "result.json"),
        ("solve", "--json <&- >&- 2>&-", "result.json"),
        ("assess", "", "assessment.json"),
        ("compare", ">/dev/full", "comparison.json"),
    ],
)
def test_results_are_written_with_nowhere_to_print(tmp_path, command, redirection, written):
    if "/dev/full" in redirection and not os.path.exists("/dev/full"):
        pytest.skip("needs a device that is always full")
    more = {"assess": [*empty_plan(tmp_path), "--samples", 5], "compare": ["--vary", "solve.seed=1", "--samples", 5]}
    words = [*COMMAND, command, star(tmp_path), *more.get(command, []), "--out", tmp_path / "out"]
    unread, pipe = os.pipe()
    os.close(unread)
    shell = ["sh", "-c", f'"$@" {redirection}', "sh", *map(str, words)]
    done = subprocess.run(shell, stdout=pipe, stderr=subprocess.PIPE, text=True)
    os.close(pipe)
    assert done.returncode == 0 and "Error" not in done.stderr
    assert ("No space left" in done.stderr) == ("full" in redirection)
    assert json.loads((tmp_path / "out" / written).read_text()) and (tmp_path / "out" / "report.html").exists()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_output_that_is_lost_and_kept_nowhere_else_is_a_failure(tmp_path):
    with open("/dev/full", "w") as full:
        done = subprocess.run([*COMMAND, "solve", star(tmp_path), "--json"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 1
    assert done.stderr.endswith(b"error: standard output could not be written: No space left on device\n")
