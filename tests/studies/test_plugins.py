import pickle
import subprocess
import sys

import pytest
from study_files import faults, small_study

from gridhedge.studies import load_study

PLUGIN = """
from gridhedge.backends import Highs
from gridhedge.core import Findings, Scenario, Strategy, register
from gridhedge.uncertainty import Box

@register("sets", "test-stretched")
def stretched(distribution, beta, stretch: float, label="x"):
    return Box(distribution, beta * stretch)

@register("strategies", "test-centre")
class Centre(Strategy):
    def search(self, recourse, uncertainty, context):
        return Findings([Scenario(uncertainty.centre, recourse.evaluate(uncertainty.centre).cost)])

@register("backends", "test-highs")
class Mine(Highs):
    pass

register("strategies", "test-nothing")(lambda: 3)
"""


@pytest.fixture
def files(tmp_path):
    (tmp_path / "parts.py").write_text(PLUGIN)
    return small_study(tmp_path), [tmp_path / "parts.py"]


def test_a_set_takes_its_options_from_beside_its_name(files):
    path, plugins = files
    answer = load_study(path, {"uncertainty.set": "test-stretched", "uncertainty.stretch": 0.5}, plugins).solve()
    assert answer.worst_case == pytest.approx({"load:1": 22, "load:2": 110})


@pytest.mark.parametrize(
    ("overrides", "message"),
    [
        ({"uncertainty.set": "test-stretched"}, "stretch: is required by 'test-stretched'"),
        ({"uncertainty.set": "test-stretched", "uncertainty.stretch": "far"}, "must be a number"),
        ({"uncertainty.set": "test-stretched", "uncertainty.stretch": 1, "uncertainty.lable": "y"}, "mean 'label'"),
        ({"strategy.name": "test-nothing"}, "is no Strategy"),
    ],
)
def test_options_are_checked_against_the_signature(files, overrides, message):
    (fault,) = faults(files[0], overrides, files[1])
    assert message in fault


def test_plug_ins_travel_with_a_pickled_study(files):
    path, plugins = files
    study = load_study(path, {"strategy.name": "test-centre", "backend.name": "test-highs"}, plugins)
    plugins[0].unlink()
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).solve().total_cost)"
    done = subprocess.run([sys.executable, "-c", code], input=pickle.dumps(study), capture_output=True, check=True)
    assert float(done.stdout) == pytest.approx(500 + 120 * 10)


@pytest.mark.parametrize("source", ["x = 1\n1 / 0\n", "x = 1\ndef (\n", "x = 1\nraise SystemExit(0)\n"])
def test_a_broken_plug_in_is_bad_input_with_its_line(tmp_path, source):
    (tmp_path / "broken.py").write_text(source)
    (fault,) = faults(small_study(tmp_path), plugins=[tmp_path / "broken.py"])
    assert "broken.py: line 2: the plug-in failed" in fault
