"""Methods as a study's setting."""

import json
import runpy
from pathlib import Path

import pytest
from risk_cases import GARVER, star
from typer.testing import CliRunner

from gridhedge.cli.app import app
from gridhedge.core import InputError, InputWarning
from gridhedge.studies import load_study

EXAMPLE = Path(__file__).parents[2] / "examples" / "custom_method.py"


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


@pytest.mark.parametrize("backend", ["highs", "ortools", "pulp"])
def test_benders_gives_the_total_of_ccg_on_garver(backend):
    answer = load_study(GARVER, {"method.name": "benders", "backend.name": backend}).solve()
    assert (answer.status, answer.total_cost / 1e6) == ("converged", pytest.approx(3.8616 + 1780.768, rel=1e-5))


def test_the_released_keys_describe_the_worst_case_of_the_chosen_plan(tmp_path):
    path = star(tmp_path, (105,), candidates=[("twin", 2, 500)])
    found = json.loads(run("solve", path, "--set", "method.name=deterministic", "--json").stdout)
    judged = load_study(path).evaluate(found["plan"]).to_json()
    assert (found["method"], found["plan"], found["objective"]) == ("deterministic", {}, pytest.approx(1000))
    assert all(
        found[key] == judged[key] for key in ("status", "total_cost", "lower_bound", "upper_bound", "worst_case")
    )
    robust = load_study(path).solve().to_json()
    assert (robust["method"], robust["objective"], robust["plan"]) == ("ccg", robust["total_cost"], {"twin": 1})
    assert robust["lp_solves"] > 0

    text = " ".join(run("solve", path, "--set", "method.name=deterministic").stdout.split())
    assert "Another plan may have a better worst case" in text
    assert "costs less" not in text


def test_the_default_method_keeps_the_fingerprint():
    assert load_study(GARVER, {"method.name": "ccg"}).fingerprint == load_study(GARVER).fingerprint
    assert load_study(GARVER, {"method.name": "benders"}).fingerprint != load_study(GARVER).fingerprint


def test_bad_settings_are_named():
    with pytest.raises(InputError, match=r"method\.name: 'bender' is not one of the methods.*'benders'"):
        load_study(GARVER, {"method.name": "bender"})
    with pytest.raises(InputError, match=r"method\.name: affine cannot be used"):
        load_study(GARVER, {"method.name": "affine", "uncertainty.set": "copula"})
    with pytest.warns(InputWarning, match="has no effect with the method 'ccg'"):
        load_study(GARVER, {"method.cvar": 0.9})


def test_the_example_as_a_plug_in(tmp_path):
    settings = ["--set", "method.name=draws", "--set", "method.samples=20"]
    found = json.loads(run("solve", star(tmp_path), "--plugin", EXAMPLE, *settings, "--json").stdout)
    assert (found["status"], found["method"]) == ("converged", "draws")
    assert found["objective"] == found["objective_bound"] != found["total_cost"]


def test_the_example_as_a_script(capsys):
    runpy.run_path(str(EXAMPLE), run_name="__main__")
    assert capsys.readouterr().out.startswith("converged")
