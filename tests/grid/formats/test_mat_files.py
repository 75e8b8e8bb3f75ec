import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from gridhedge.core.errors import InputError, InputWarning
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.sources import read_case
from gridhedge.tables import limits


@pytest.fixture
def fields(triangle):
    case = read_case(triangle())
    tables = {name: getattr(case, name) for name in ("bus", "branch", "gencost")}
    return {"version": "2", "baseMVA": 100, "gen": case.gen.astype(np.uint8), **tables}


@pytest.mark.parametrize("compressed", [False, True])
@pytest.mark.parametrize("struct", ["mpc", "other", None])
def test_layouts(fields, struct, compressed, tmp_path, cost):
    savemat(tmp_path / "case.mat", {struct: fields} if struct else fields, do_compression=compressed)
    assert cost(load_network(tmp_path / "case.mat")) == pytest.approx(2700)


@pytest.mark.parametrize("names", [np.array([["Łódź", "x"], ["b", "y"]], dtype=object), ["Łódź", "b"]])
def test_names(fields, names, tmp_path):
    savemat(tmp_path / "names.mat", {"mpc": {**fields, "gen_name": names}})
    assert read_case(tmp_path / "names.mat").gen_names == ("Łódź", "b")


def test_extra_constraints_are_named(fields, tmp_path):
    savemat(tmp_path / "extra.mat", {"mpc": {**fields, "A": sparse.eye(3).tocsc()}})
    with pytest.warns(InputWarning, match="mpc.A"):
        read_case(tmp_path / "extra.mat")


def test_refusals(fields, tmp_path, write, monkeypatch):
    def saved(variables):
        savemat(tmp_path / "saved.mat", variables, do_compression=True)
        return (tmp_path / "saved.mat").read_bytes()

    monkeypatch.setattr(limits, "FILE_BYTES", 100_000)
    for name, data, message in [
        ("two_cases", saved({"a": fields, "b": fields}), "could be a or b"),
        ("complex", saved({"mpc": {**fields, "bus": fields["bus"] * 1j}}), "mpc.bus: must hold only real numbers"),
        ("cut_short", saved({"mpc": fields})[:-20], "cut short"),
        ("hdf5", b"MATLAB 7.3".ljust(124) + b"\0\2IM", "-v7"),
        ("unpacks_too_large", saved({"x": np.zeros((500, 500))}), "larger than the limit"),
    ]:
        with pytest.raises(InputError, match=message):
            read_case(write(f"{name}.mat", data))
