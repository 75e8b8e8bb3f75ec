import os
import signal
import socket
import sys
import time
from concurrent.futures import CancelledError

import numpy as np
import pytest
from risk_cases import GARVER, GARVER_PLAN, star

from gridhedge.core import Deadline, InputError, SolverError, Stopped
from gridhedge.risk import parallel
from gridhedge.risk.parallel import run_tasks
from gridhedge.studies import assess, compare, load_study

PLUGIN = """
from pathlib import Path
import beside_the_plugin
from gridhedge.core import register
from gridhedge.uncertainty import Ellipsoid

FACTOR = float(Path(__file__).with_name("factor.txt").read_text())

@register("sets", "wider_for_workers")
def wider(distribution, beta):
    return Ellipsoid(distribution, beside_the_plugin.scaled(beta, FACTOR))
"""


def local_cluster(workers):
    # Without a dashboard the scheduler still serves HTTP, so that is kept on loopback too.
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0", "allowed_failures": 1}
    options = {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler, "silence_logs": 50}
    return pytest.importorskip("distributed").LocalCluster(n_workers=workers, threads_per_worker=1, **options)


@pytest.fixture(scope="module")
def cluster():
    with local_cluster(2) as running:
        yield running


@pytest.fixture
def silent_address():
    with socket.socket() as held:
        held.bind(("127.0.0.1", 0))
        yield f"tcp://127.0.0.1:{held.getsockname()[1]}"


@pytest.fixture(params=["workers", "cluster"])
def place(request, monkeypatch):
    """The arguments that send every task to other processes."""
    monkeypatch.setattr(parallel, "_START_SECONDS", -1.0)
    if request.param == "workers":
        return {"jobs": 2}
    return {"scheduler": request.getfixturevalue("cluster").scheduler_address}


def outputs(work, tasks, **options):
    found = {}
    run_tasks(work, tasks, found.__setitem__, **options)
    return [found[index] for index in range(len(tasks))]


def test_quick_work_starts_no_worker():
    assert outputs(lambda *_: os.getpid(), range(5), jobs=4) == [os.getpid()] * 5


def test_long_work_leaves_this_process(place):
    assert os.getpid() not in outputs(lambda *_: os.getpid(), range(3), long=True, **place)


def test_samples_are_the_same_anywhere(place):
    answer = load_study(GARVER).evaluate(GARVER_PLAN)
    here, there = assess(answer, 6500, jobs=1), assess(answer, 6500, **place)
    assert np.array_equal(here.costs, there.costs)
    assert here.to_json() == there.to_json()


def test_a_sweep_is_the_same_on_workers_that_see_no_file(place, tmp_path):
    path = star(tmp_path, (115, 500), candidates=[("second", 2, 5)])
    (tmp_path / "plugin.py").write_text(PLUGIN)
    (tmp_path / "factor.txt").write_text("2")
    (tmp_path / "beside_the_plugin.py").write_text("def scaled(beta, factor):\n    return beta * factor\n")

    def sweep(jobs=1, **options):
        vary = {"uncertainty.set": ["ellipsoid", "wider_for_workers"], "uncertainty.beta": [0.5, 1]}
        found = compare(path, vary, {"solve.jobs": jobs}, [tmp_path / "plugin.py"], samples=200, **options)
        return [(run.status, run.result["plan"], run.result["total_cost"], run.assessment) for run in found.runs]

    def remove_files(*_):
        for file in tmp_path.glob("*.*"):
            file.unlink()

    here = sweep()
    assert here[1][:3] == here[2][:3] and here[2][0] == "converged"
    assert sweep(progress=remove_files, **place) == here


def test_a_worker_killed_in_mid_run_changes_nothing(place, tmp_path):
    marker = tmp_path / "killed"

    def square(number, _):
        if number == 3 and not marker.exists():
            marker.touch()
            os.kill(os.getpid(), signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
        return number**2

    assert outputs(square, range(8), **place) == [number**2 for number in range(8)]
    assert marker.exists()


def test_a_task_that_always_kills_its_worker_fails_alone(place):
    def work(number, _):
        return os._exit(1) if number == 1 else number

    assert outputs(work, range(6), lost=lambda *_: "lost", **place) == [0, "lost", 2, 3, 4, 5]


def test_an_error_in_a_worker_arrives_as_itself(place):
    def work(*_):
        raise InputError("the cause", "a file", "a place")

    with pytest.raises(InputError, match="a file: a place: the cause"):
        outputs(work, range(2), **place)


@pytest.mark.parametrize("error", [TimeoutError, ConnectionResetError, CancelledError])
def test_a_tasks_own_error_is_not_taken_for_the_clusters(place, error):
    def work(*_):
        raise error("the task's own")

    with pytest.raises(error, match="the task's own"):
        outputs(work, range(2), deadline=Deadline(60), **place)


def test_sigterm_stops_the_wait_for_workers(place):
    deadline = Deadline(60)

    def work(number, _):
        time.sleep(number)

    with deadline.catching_ctrl_c(), pytest.raises(Stopped, match="interrupted"):
        run_tasks(work, [0, 1, 1], lambda *_: signal.raise_signal(signal.SIGTERM), deadline=deadline, **place)


def test_the_deadline_reaches_the_workers(place):
    def work(_, deadline):
        while True:
            deadline.check()
            time.sleep(0.01)

    with pytest.raises(Stopped):
        outputs(work, range(2), deadline=Deadline(0.3), **place)


def test_a_missing_dask_gives_the_install_command(monkeypatch, silent_address):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="pip install"):
        outputs(max, [1], scheduler=silent_address)


def test_a_scheduler_that_does_not_answer_is_bad_input(monkeypatch, silent_address):
    pytest.importorskip("distributed")
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.2)
    with pytest.raises(InputError, match="no Dask scheduler answers"):
        outputs(max, [1], scheduler=silent_address)


def test_a_lost_scheduler_is_an_error(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 3)
    with local_cluster(1) as own, pytest.raises(SolverError, match="lost"):
        run_tasks(lambda *_: 0, range(20), lambda *_: own.close(), scheduler=own.scheduler_address)
