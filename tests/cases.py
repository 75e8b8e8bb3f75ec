"""Fixtures for small case files."""

from pathlib import Path

import numpy as np
import pytest

from gridhedge.backends import Highs
from gridhedge.grid import ExpansionProblem
from gridhedge.grid.formats.sources import read_case

# Two units serve 150 MW over a triangle. Line 1-3 holds the cheap one to 90 MW: 90 * 10 + 60 * 30 = 2700 an hour.
TRIANGLE = """function mpc = triangle
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 2 0 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 150 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 200 0;
2 0 0 0 0 1 100 1 100 0;
];
mpc.branch = [
1 2 0 0.1 0 0 0 0 0 0 1 -360 360;
1 3 0 0.1 0 80 0 0 0 0 1 -360 360;
2 3 0 0.1 0 0 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 30 0;
];
"""


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return write


@pytest.fixture
def triangle(write):
    """Writes the case under an oddity's name, with some text replaced (a mapping) or appended (a string)."""

    def triangle(name="triangle", *changes):
        text = TRIANGLE
        for change in changes:
            if isinstance(change, str):
                text += change + "\n"
            else:
                for old, new in change.items():
                    assert old in text
                    text = text.replace(old, new)
        return write(f"{name}.m", text)

    return triangle


@pytest.fixture
def cost():
    def cost(network, plan=None):
        plan = np.zeros(len(network.candidates)) if plan is None else np.array(plan, dtype=float)
        return ExpansionProblem(network).recourse(plan, Highs()).evaluate(np.zeros(0)).cost

    return cost


@pytest.fixture
def pypower_cost():
    """The cost of a file's DC optimum in PYPOWER, or None if it finds none."""
    api = pytest.importorskip("pypower.api")

    def pypower_cost(path):
        case = read_case(path)
        tables = {name: getattr(case, name) for name in ("bus", "gen", "branch", "gencost")}
        # Its own solver: it would pick CPLEX where that is installed, and fail.
        options = api.ppoption(VERBOSE=0, OUT_ALL=0, OPF_ALG_DC=200)
        result = api.rundcopf({"version": "2", "baseMVA": case.base_mva, **tables}, options)
        return result["f"] if result["success"] else None

    return pypower_cost


@pytest.fixture
def garver():
    return Path(__file__).parents[1] / "examples" / "garver6"
