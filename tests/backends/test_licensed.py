"""Gurobi and CPLEX: their answers, their threads and processes, and what a user without them is told."""

import json
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from math import inf
from unittest import mock

import numpy as np
import pytest
from backends.licences import LICENSED
from joblib import Parallel, delayed
from study_files import GARVER, GARVER_TOTAL
from typer.testing import CliRunner

from gridhedge.backends import Gurobi, Highs, check_backend
from gridhedge.backends.conformance import _market_split
from gridhedge.cli.app import app
from gridhedge.core import Deadline, InputError, Limits, LinearProgram, Stop, Stopped
from gridhedge.studies import load_study

licensed = pytest.mark.parametrize("backend", LICENSED)


def name(backend):
    return type(backend).__name__.lower()


def packing(size=30):
    rng = np.random.default_rng(100)
    return LinearProgram(-rng.random(size), rng.random((size, size)), np.full(size, 0.1), 1 + rng.random(size))


def refusal(*arguments):
    """The one line of a command that is refused as bad input."""
    done = CliRunner().invoke(app, [*map(str, arguments), "--json"], catch_exceptions=False)
    (error,) = json.loads(done.stdout)["errors"]
    assert done.exit_code == 2
    assert "\n" not in error["cause"]
    return error["cause"]


@licensed
def test_conforms_in_silence(backend, capfd):
    assert set(check_backend(backend).values()) == {"passed"}
    assert capfd.readouterr() == ("", "")


@licensed
@pytest.mark.parametrize("formulation", ["tuned", "textbook"])
def test_garver(backend, formulation):
    answer = load_study(GARVER, {"backend.name": name(backend), "solve.formulation": formulation}).solve()
    assert answer.status == "converged"
    assert (answer.total_cost, answer.lower_bound) == pytest.approx((GARVER_TOTAL,) * 2, rel=1e-4)


@licensed
def test_a_resolve_starts_from_the_last_basis(backend):
    def pivots():
        solver = model._session.engine._model
        return solver.IterCount if isinstance(backend, Gurobi) else solver.solution.progress.get_num_iterations()

    program = packing(60)
    model = backend.load(program)
    model.solve()
    cold = pivots()
    for change in (
        lambda: model.set_row_bounds(program.row_lower, 1.001 * program.row_upper),
        lambda: model.set_cost(1.001 * program.cost),
        lambda: model.add_rows(np.ones((1, 60)), np.array([-inf]), np.array([99.0])),
    ):
        change()
        assert model.solve().stop is Stop.OPTIMAL
        assert pivots() < cold / 4


@licensed
def test_a_start_reaches_the_solver(backend):
    rng = np.random.default_rng(2)
    rng.integers(0, 100, (7, 60))
    # The planted solution, which branching cannot find.
    limits = Limits(start=rng.integers(0, 2, 60).astype(float), deadline=Deadline(20))
    solution = backend.solve(_market_split(), limits)
    assert (solution.stop, solution.objective) == (Stop.OPTIMAL, pytest.approx(-50))


@licensed
def test_crossed_sides_are_not_read_as_a_range(backend):
    model = backend.load(LinearProgram([1], [[1]], [1], [2]))
    model.set_row_bounds(np.array([3.0]), np.array([2.0]))
    assert model.solve().stop is Stop.INFEASIBLE
    model.set_row_bounds(np.array([-1e17]), np.array([2.3]))
    model.set_cost(np.array([-1.0]))
    assert model.solve().objective == -2.3


def walk(model, seed):
    rng = np.random.default_rng(seed)
    points = []
    for _ in range(15):
        model.set_cost(-rng.random(model.program.columns))
        points.append(model.solve().x)
    return points


@licensed
def test_threads_and_workers_take_the_same_steps(backend):
    def models():
        return [backend.load(packing()) for _ in range(4)]

    alone = list(map(walk, models(), range(4)))
    assert np.allclose(alone[0], walk(Highs().load(packing()), 0), atol=1e-6)
    with ThreadPoolExecutor(2) as pool:
        assert np.array_equal(list(pool.map(walk, models(), range(4))), alone)
        assert np.array_equal(list(pool.map(lambda seed: walk(backend.load(packing()), seed), range(4))), alone)
    program = packing()
    far = Parallel(2)([delayed(lambda: backend.load(program).solve().x)()])
    assert np.array_equal(far[0], backend.load(program).solve().x)


@licensed
def test_a_model_outlives_a_solve_that_was_left_behind(backend):
    model, other = (backend.load(LinearProgram([1], [[1]], [side], [9])) for side in (1, 2))
    with mock.patch.object(Deadline, "watch", side_effect=Stopped):
        assert model.solve().stop is Stop.LIMIT
    assert (model.solve().objective, other.solve().objective) == (1, 2)


@pytest.mark.parametrize(("module", "backend"), [("gurobipy", "gurobi"), ("cplex", "cplex")])
def test_a_missing_package_is_refused_when_the_study_is_loaded(module, backend, monkeypatch):
    monkeypatch.setitem(sys.modules, module, None)
    cause = refusal("check", GARVER, f"--set=backend.name={backend}")
    assert f"{module}, which is not installed" in cause
    assert f"gridhedge[{backend}]" in cause


def test_a_malformed_licence_of_gurobi_is_one_line(tmp_path):
    pytest.importorskip("gurobipy")
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    done = subprocess.run(
        [sys.executable, "-m", "gridhedge.cli", "solve", GARVER, "--set=backend.name=gurobi"],
        env=os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic"), "COLUMNS": "500"},
        capture_output=True,
        text=True,
    )
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert "Gurobi has no valid licence" in line


def test_a_licence_that_cplex_refuses_is_one_line():
    cplex = pytest.importorskip("cplex")
    error = cplex.exceptions.CplexSolverError("CPLEX Error 32201: Licensing problem.\nThe key has expired.\n")
    with mock.patch.object(cplex, "Cplex", side_effect=error):
        assert "CPLEX has no valid licence" in refusal("check", GARVER, "--set=backend.name=cplex")


@licensed
def test_a_model_too_large_for_the_licence_is_refused_at_once(backend):
    program = LinearProgram(np.ones(2001), np.ones((1, 2001)), [1], [inf])
    with mock.patch.object(Deadline, "watch", autospec=True, side_effect=Deadline.watch) as solves:
        try:
            backend.load(program).solve()
        except InputError as error:
            assert "2,001 columns is too large for this size-limited licence" in str(error)
            raised = error.__context__
        else:
            pytest.skip("this licence has no limit on size")
    assert solves.call_count == 1
    # The same error in the middle of a run passes every fallback.
    optimize, calls = backend._engine.optimize, count()

    def until_too_large(*arguments):
        if next(calls) == 20:
            raise raised
        return optimize(*arguments)

    with mock.patch.object(backend._engine, "optimize", until_too_large):
        assert "too large" in refusal("solve", GARVER, f"--set=backend.name={name(backend)}")
    assert next(calls) == 21
