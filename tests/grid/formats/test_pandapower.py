import json
import sys

import numpy as np
import pytest

from gridhedge.backends import Highs
from gridhedge.core.errors import InputError, InputWarning
from gridhedge.grid import ExpansionProblem
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.pandapower.nets import from_pandapower
from gridhedge.grid.formats.sources import read_case

pp = pytest.importorskip("pandapower")


@pytest.fixture
def net():
    """Two voltage levels, a tapped transformer, a congested line, and an open and a closed switch."""
    net = pp.create_empty_network(sn_mva=10)
    for index, kv in [(5, 220), (7, 110), (8, 110), (20, 110), (21, 110)]:
        pp.create_bus(net, kv, index=index)
    pp.create_transformer(net, 5, 7, "100 MVA 220/110 kV", tap_pos=2, max_loading_percent=100)
    for a, b, km, loading in [(7, 8, 10, 100), (8, 20, 20, 100), (7, 20, 15, 30), (7, 20, 15, 100)]:
        pp.create_line(net, a, b, km, "149-AL1/24-ST1A 110.0", max_loading_percent=loading)
    pp.create_switch(net, 20, 3, "l", closed=False)
    pp.create_switch(net, 20, 21, "b")
    pp.create_load(net, 21, 80, scaling=0.9)
    pp.create_sgen(net, 8, 5)
    limits = {"min_p_mw": 0, "max_p_mw": 90, "min_q_mvar": -99, "max_q_mvar": 99}
    pp.create_poly_cost(net, pp.create_ext_grid(net, 5, **limits), "ext_grid", 10)
    pp.create_poly_cost(net, pp.create_gen(net, 20, 0, name="gas", controllable=True, **limits), "gen", 40)
    return net


def test_agrees_with_pandapower(net, tmp_path):
    pp.to_json(net, tmp_path / "net.json")
    with pytest.warns(InputWarning, match="merge bus 21 into 20"):
        networks = [load_network(source, min_output=True) for source in (from_pandapower(net), tmp_path / "net.json")]
    pp.rundcopp(net)
    assert net.res_gen.p_mw[0] > 1
    for network in networks:
        assert network.parameters()["load:20"].nominal == 72
        assert [names[-1] for names in network.generators.names] == ["gen:ext_grid_0", "gen:gas"]
        operation = ExpansionProblem(network).recourse(np.zeros(0), Highs()).operate(np.zeros((1, 0)))
        assert operation.cost[0] == pytest.approx(net.res_cost, rel=1e-6)
        assert operation.flows[0] == pytest.approx([*net.res_line.p_from_mw, *net.res_trafo.p_hv_mw], abs=1e-4)


@pytest.mark.filterwarnings("ignore::gridhedge.core.errors.InputWarning")
def test_unconnected_bus_and_idle_unit_are_kept(net, cost):
    before = cost(load_network(from_pandapower(net)))
    pp.create_bus(net, 110, index=30)
    pp.create_load(net, 30, 2)
    pp.create_poly_cost(
        net, pp.create_gen(net, 30, 0, in_service=False, controllable=True, min_p_mw=0, max_p_mw=9), "gen", 3
    )
    pp.create_poly_cost(net, 0, "sgen", 999)  # not controllable, so its cost belongs to no unit
    case = from_pandapower(net)
    assert cost(load_network(case)) == pytest.approx(before + 2 * 10000)
    assert cost(load_network(case, switch_on=["gen:gen_1"])) == pytest.approx(before + 2 * 3)
    assert len(net.ext_grid) == 1 and not net.gen.in_service[1]


@pytest.mark.filterwarnings("ignore::gridhedge.core.errors.InputWarning")
def test_saved_network_imports_nothing(net, write, tmp_path, monkeypatch):
    write("planted_module.py", "class Thing: pass")
    monkeypatch.syspath_prepend(tmp_path)
    document = json.loads(pp.to_json(net))
    planted = {"_module": "planted_module", "_class": "Thing", "_object": "{}"}
    buses = json.loads(document["_object"]["bus"]["_object"])
    buses["data"][0][0] = document["_object"]["extra"] = planted
    document["_object"]["bus"]["_object"] = json.dumps(buses)
    assert len(read_case(write("planted.json", json.dumps(document))).gen) == 2
    assert "planted_module" not in sys.modules


@pytest.mark.filterwarnings("ignore::gridhedge.core.errors.InputWarning")
def test_network_made_for_power_flow_only(net, cost):
    pp.rundcopp(net)  # no limit of the unit binds
    net.gen = net.gen.drop(columns=["min_p_mw", "max_p_mw"])
    with pytest.warns(InputWarning, match="no max_p_mw"):
        network = load_network(from_pandapower(net), min_output=True)
    assert cost(network) == pytest.approx(net.res_cost, rel=1e-6)


def test_refusals(net, write, monkeypatch):
    with pytest.raises(InputError, match="not a network saved by pandapower"):
        read_case(write("other.json", '{"bus": {}}'))
    del net.bus["vn_kv"]
    with pytest.raises(InputError, match="pandapower cannot convert"):
        from_pandapower(net)
    monkeypatch.setitem(sys.modules, "pandapower", None)
    with pytest.raises(InputError, match="pip install pandapower"):
        from_pandapower(net)
