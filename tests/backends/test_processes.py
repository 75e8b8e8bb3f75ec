"""What only a whole process shows: imports, Ctrl-C, and what is left behind."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from backends.licences import LICENSED

posix = pytest.mark.skipif(not Path("/proc/self").exists(), reason="processes are listed through /proc")

SOLVE = """
import gridhedge.backends as backends
from gridhedge.core import Deadline, Limits, LinearProgram
def solve(name):
    if name == "scip":
        import pyscipopt
        model = pyscipopt.Model()
        model.hideOutput()
        model.addVar(lb=1.5, obj=1, vtype="I")
        model.optimize()
        return model.getObjVal()
    lp, milp = (LinearProgram([1], [[2]], [side], [9], integer=[side == 3]) for side in (0, 3))
    return sum(getattr(backends, name)().solve(program, Limits()).objective for program in (lp, milp))
"""

LONG = """
import sys
from gridhedge.backends.conformance import _market_split
backend, deadline = getattr(backends, sys.argv[1])(*sys.argv[2:]), Deadline(120)
backend.solve(LinearProgram([1], [[2]], [3], [9], integer=[True]), Limits())
with deadline.catching_ctrl_c():
    print("solving", flush=True)
    solution = backend.solve(_market_split(), Limits(deadline=deadline))
print(solution.stop, deadline.interrupted, solution.bound <= -50 + 1e-6)
"""


def output(code):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def test_no_solver_is_imported_before_it_is_chosen():
    code = "import sys; from gridhedge.backends import *; import gridhedge.uncertainty; print(*sys.modules)"
    heavy = {"highspy", "pulp", "ortools", "pyscipopt", "clarabel", "scipy.optimize", "scipy.stats", "joblib"}
    heavy |= {"gurobipy", "cplex"}
    assert not heavy & set(output(code).split())


# Each solver comes first once, and each pair comes in both orders.
@pytest.mark.parametrize(
    "order",
    ["Highs OrTools Pulp scip", "scip Pulp OrTools Highs", "OrTools scip Highs Pulp", "Pulp Highs scip OrTools"],
)
def test_all_solvers_work_in_one_process(order):
    assert output(f"{SOLVE}\nprint(*(solve(name) for name in {order.split() * 2}))").split() == ["2.0"] * 8


def helpers(folder):
    """The running processes whose temporary folder lies inside this one."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if str(folder / "gridhedge-").encode() in (process / "cmdline").read_bytes() or (
                (process / "cwd").readlink().is_relative_to(folder)
            ):
                found.append(process.name)
        except OSError:
            continue
    return found


def eventually(condition):
    end = time.monotonic() + 30
    while not condition() and time.monotonic() < end:
        time.sleep(0.05)
    return condition()


def started(folder, *backend):
    child = subprocess.Popen(
        [sys.executable, "-c", SOLVE + LONG, *backend],
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | {"TMPDIR": str(folder)},
        # A shell's background job would inherit an ignored Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    assert child.stdout.readline() == "solving\n"
    if backend == ("Pulp",):
        assert eventually(lambda: len(helpers(folder)) == 2)
    time.sleep(0.3)
    return child


@posix
@pytest.mark.parametrize("backend", LICENSED)
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM"])
def test_a_signal_ends_a_licensed_solve_with_its_bound(backend, name, tmp_path):
    with started(tmp_path, type(backend).__name__) as child:
        child.send_signal(getattr(signal, name))
        assert child.communicate(timeout=60)[0] == "limit True True\n"
    assert child.returncode == 0


@posix
@pytest.mark.parametrize("backend", ["Pulp", "OrTools", "OrTools CBC"])
def test_ctrl_c_ends_a_solve_and_leaves_nothing(backend, tmp_path):
    with started(tmp_path, *backend.split()) as child:
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=60)[0] == "limit True True\n"
    assert child.returncode == 0
    assert eventually(lambda: not helpers(tmp_path)) and not list(tmp_path.iterdir())


@posix
def test_cbc_does_not_outlive_a_killed_program(tmp_path):
    with started(tmp_path, "Pulp") as child:
        child.kill()
    assert eventually(lambda: not helpers(tmp_path)) and not list(tmp_path.iterdir())
