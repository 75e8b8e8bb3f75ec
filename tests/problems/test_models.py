"""What a model means, and what is refused in it."""

import gzip

import numpy as np
import pulp
import pytest
from model_studies import EXAMPLES, ROWS, lp, model_study
from study_files import faults

from gridhedge.core import InputError, InputWarning
from gridhedge.problems import ModelProblem
from gridhedge.studies import load_study
from gridhedge.tables import limits

MPS = """NAME news
OBJSENSE
    MAX
ROWS
 N obj
 L stock
 L buyers
COLUMNS
 order obj -1 stock -1
 sold obj 3 stock 1
 sold buyers 1
 demand buyers -1
RHS
BOUNDS
 FX BND demand 100
ENDATA
"""
UNSIGNED = MPS.replace("OBJSENSE\n    MAX\n", "")


@pytest.mark.parametrize(
    ("name", "text", "total"),
    [
        ("m.lp", lp(), 160),
        ("M.LP", lp().replace("\n", "\r\n").encode("utf-16"), 160),
        ("m.lp.gz", gzip.compress(lp().encode("utf-8-sig")), 160),
        ("m.lp", lp("3 sold - order + 7"), 167),
        ("m.lp", lp("3 sold - order - 5 demand"), 3 * 120 - 120 - 5 * 120),
        ("m.lp", lp("- order - 2 demand", " cover: order - demand >= 0\n"), -360),
        ("m.lp", lp("order", " cover: order - demand >= 0\n", sense="Minimize"), 120),
        ("m.lp", lp("order + demand", " least: order >= 2\n", sense="Minimize"), 122),
        ("m.lp", lp(rest=" sold free\n order free\n", demand="demand = -100"), -240),
        ("m.lp", lp("3 sold - order + one", rest=" one = 1\nGenerals\n one\n"), 161),
        ("m.mps", MPS, 160),
        ("m.mps", MPS.replace("OBJSENSE\n    MAX", "OBJSENSE MAXIMIZE"), 160),
        ("m.mps", UNSIGNED.replace("obj -1", "obj 1").replace("obj 3", "obj -3"), -160),
        ("m.mps", MPS.replace("RHS\n", "RHS\n RHS obj -7\nRANGES\n RNG buyers 30\n"), 3 * 80 - 90 + 7),
    ],
    ids=range(14),
)
def test_models_mean_what_they_say(tmp_path, name, text, total):
    assert load_study(model_study(tmp_path, text, name=name)).solve().total_cost == pytest.approx(total)


def test_there_may_be_no_first_stage_or_nothing_uncertain(tmp_path):
    answer = load_study(model_study(tmp_path, first="[]")).solve()
    assert (answer.plan, answer.total_cost) == ({}, pytest.approx(160))
    assert load_study(tmp_path / "model.lp", {"problem.first_stage": "*"}).solve().total_cost == pytest.approx(200)


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.lp", lp(rest="Generals\n sold\n"), "has the integer sold"),
        ("m.lp", lp("3 sold + [ 2 demand * sold ] / 2"), "objective: multiplies sold by demand"),
        ("m.lp", lp(rows=ROWS + " crop: order\n + [ demand * sold ] <= 1\n"), "crop: multiplies demand by sold"),
        ("m.lp", lp("3 demand * sold"), "multiplies demand by sold"),
        ("m.lp", lp("3 sold - order + gift"), "recourse is unbounded: the objective rises without limit along gift"),
        ("m.lp", lp("2 a - b", ROWS + " c: a - b <= 1\n"), "without limit along a, b"),
        ("m.lp", lp("3 sold + order"), "problem is unbounded: the objective rises without limit along order"),
        ("m.lp", lp(demand="demand <= 100"), "fixed by its bounds at its mean, unlike demand"),
        ("m.lp", lp(rows=ROWS + " peak: demand <= 110\n"), "in the row peak"),
        ("m.lp", lp(rows=ROWS + " never: 0 sold >= 1\n"), "the row never has no column"),
        ("m.lp", lp(rest=" sold <= -1\n"), "no value lies within the bounds of sold"),
        ("m.lp", lp(rest=" sold <= 9\nSemi-continuous\n sold\n"), "sold is semi-continuous"),
        ("m.lp", lp(rest="SOS\n s: S1:: sold:1 order:2\n"), "line 8, column 1: SOS constraints are not supported"),
        ("m.lp", lp(rows=ROWS + " c: sold + 3 <= 50\n"), "line 6, column 10: a constant on the left"),
        ("m.lp", lp(rows=" c: sold <= demand\n"), "keep every column, parameters too, on the left"),
        ("m.lp", lp(rows=ROWS + " c: 1e-13 sold <= 1\n"), "which would be lost"),
        ("m.lp", lp()[:-4], "expected `end`"),
        ("m.lp", "hello\n", "line 1"),
        ("m.lp", "\n", "holds no column"),
        ("m.txt", lp(), "must end in .lp or .mps"),
        ("m.lp.gz", gzip.compress(lp().encode())[:-12], "cannot be unpacked"),
        ("m.mps", "*SENSE:Maximize\n" + UNSIGNED, "with_objsense=True"),
        ("m.mps", MPS.replace("OBJSENSE\n    MAX", "OBJSENCE MAX"), "line 2: 'OBJSENCE' is no section"),
        ("m.mps", MPS.replace("COLUMNS", "LAZYCONS\n L late\nCOLUMNS"), "line 8: 'LAZYCONS' is no section"),
        ("m.mps", MPS.replace("3 stock 1", "3 stock"), "line 10: a column's line needs"),
        ("m.mps", MPS[:-7], "does not end with ENDATA"),
        ("m.mps", MPS.replace("MAX", "MOST"), "MAX or MIN"),
        ("m.mps", MPS.replace("RHS\n", "RHS\n RHS stok 5\n"), '"stok" in RHS section is not defined'),
        ("m.mps", MPS.replace("sold buyers", "sold byers"), "byers"),
        ("m.mps", MPS.replace("RHS\n", " order buyers 1\nRHS\n"), 'the same name "order"'),
        ("m.mps", MPS.replace("ROWS", "OBJNAME\n other\nROWS"), "first row of type N"),
        ("m.mps", MPS.replace("ENDATA", "QCMATRIX stock\n sold demand 1\nENDATA"), "stock: multiplies sold by demand"),
    ],
    ids=range(32),
)
def test_what_cannot_be_handled_is_refused_by_name(tmp_path, name, text, cause):
    (fault,) = faults(model_study(tmp_path, text, name=name))
    assert cause in fault and str(tmp_path) in fault


def test_a_small_coefficient_is_a_bound_all_the_same(tmp_path):
    text = lp("3 sold - order + gift", ROWS + " far: 1e-10 gift <= 1e-8\n")
    assert load_study(model_study(tmp_path, text)).solve().total_cost == pytest.approx(260)


def test_the_size_limit_holds_once_unpacked(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "FILE_BYTES", 1000)
    path = model_study(tmp_path, gzip.compress((lp() + "\n" * 1000).encode()), name="m.lp.gz")
    assert "the unpacked model is larger than the limit" in faults(path)[0]


def test_a_column_that_nothing_uses_gets_a_warning(tmp_path):
    with pytest.warns(InputWarning, match="no row holds demand2"):
        load_study(model_study(tmp_path, lp(rest=" demand2 = 1\n")))
    with pytest.warns(InputWarning, match="no row holds ordr"):
        load_study(model_study(tmp_path, lp(rest=" ordr <= 5\n")))


@pytest.mark.parametrize(
    ("plan", "cause"),
    [
        ({"open_1": 0.5}, "open_1 must be a whole number, not 0.5"),
        ({"open_1": 2}, "open_1 comes to 2, and must be at most 1"),
        ({"capacity_2": -1}, "capacity_2 comes to -1, and must be at least 0"),
        ({"capacity_2": 0.01}, "the row site_2 comes to 0.01, and must be at most 0"),
        ({"opn_1": 1}, "did you mean 'open_1'"),
        ({"ship_1_1": 1}, "no first-stage column 'ship_1_1'"),
        ({"open_1": "yes"}, "open_1 must be a finite number"),
        ({"open_1": np.nan}, "open_1 must be a finite number"),
    ],
)
def test_a_plan_must_keep_the_first_stage(plan, cause):
    problem = ModelProblem(EXAMPLES / "location" / "location.lp", ["open_*", "capacity_*"])
    with pytest.raises(InputError, match=cause):
        problem.plan_from(plan)
    rounded = problem.plan_from({"open_1": 1 - 1e-9, "capacity_1": 800.0000001, "capacity_2": -1e-9})
    assert problem.named(rounded) == {"open_1": 1, "capacity_1": 800.0000001}


def test_what_a_pulp_model_cannot_hold():
    model = pulp.LpProblem("odd")
    x, y = model.add_variable("x", 0, 1), model.add_variable("y", 0, 1)
    model += x + y >= 1
    assert ModelProblem(model, {"one": [x]}).plan_from({x: 0.5}).tolist() == [0.5]
    with pytest.raises(InputError, match="not by LpAffineExpression values"):
        ModelProblem(model, x + y)
    with pytest.raises(InputError, match="and no dict"):
        ModelProblem({}, x)
    twice = pulp.LpProblem("twice")
    twice += twice.add_variable("x", 0) + twice.add_variable("x", 1)
    with pytest.raises(InputError, match="several columns are called x"):
        ModelProblem(twice, "x")
    if hasattr(model, "sos1"):
        model.sos1["s"] = {x: 1, y: 2}
    else:
        model.add_sos_group(pulp._rustcore.SosKind.Sos1, "s", {x: 1, y: 2})
    with pytest.raises(InputError, match="SOS"):
        ModelProblem(model, x)
