"""What pandapower's elements mean, by hand. A grid sells at 50 to a load of 100 MW, so the plain cost is 5000."""

import copy

import numpy as np
import pytest

from gridhedge.core.errors import InputError, InputWarning
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.matpower.writer import write_case
from gridhedge.grid.formats.pandapower.nets import from_pandapower
from gridhedge.grid.formats.sources import read_case

pp = pytest.importorskip("pandapower")
pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore::gridhedge.core.errors.InputWarning")

HEADER = "name,from_bus,to_bus,reactance,capacity,cost\n"


def line(net, a, b, megawatts=500):
    amperes = megawatts / (net.bus.vn_kv[a] * 3**0.5)
    return pp.create_line_from_parameters(net, a, b, 1, 0, 10, 0, amperes, max_loading_percent=100)


def trafo(net, a, b, shift, **named):
    """0.25 per unit on the network's 100 MVA."""
    data = (40, net.bus.vn_kv[a], net.bus.vn_kv[b], 0, 10, 0, 0, shift)
    return pp.create_transformer_from_parameters(net, a, b, *data, max_loading_percent=100, **named)


@pytest.fixture(scope="module")
def plain():
    net = pp.create_empty_network(sn_mva=100)
    pp.create_buses(net, 5, [110, 110, 110, 20, 10], index=[1, 2, 3, 4, 5])
    line(net, 1, 2)
    pp.create_load(net, 2, 100)
    pp.create_poly_cost(net, pp.create_ext_grid(net, 1, min_p_mw=0, max_p_mw=400, index=7), "ext_grid", 50, 0)
    return net


@pytest.fixture
def net(plain):
    return copy.deepcopy(plain)


@pytest.fixture
def costs(cost, tmp_path):
    """The cost of the network or of its `saved` file, which the case that is written of it must have too."""

    def costs(net, plan=(), saved=False, **options):
        if saved:
            pp.to_json(net, tmp_path / "net.json")
        network = load_network(tmp_path / "net.json" if saved else from_pandapower(net), **options)
        write_case(network, plan, tmp_path / "out.m")
        assert cost(load_network(tmp_path / "out.m")) == pytest.approx(cost(network, plan))
        return cost(network, plan)

    return costs


def test_units_that_are_not_controllable(net, costs):
    pp.create_poly_cost(net, pp.create_gen(net, 2, 60, controllable=False, max_p_mw=10), "gen", 80)
    pp.create_poly_cost(net, pp.create_sgen(net, 2, 30, max_p_mw=20, scaling=0.5), "sgen", 999)
    with pytest.warns(InputWarning, match="sgen 0: p_mw lies outside"), pytest.warns(match="do not count: sgen 0"):
        assert costs(net) == pytest.approx(60 * 80 + 30 * 50)
    assert costs(net, demand_scale=2) == pytest.approx(60 * 80 + 130 * 50)


@pytest.mark.parametrize(
    ("kind", "low", "price", "expected"),
    [
        ("load", 0, [[0, 20, -80], [20, 60, -30]], 4400),
        ("load", 30, [[10, 20, -80], [20, 60, -30]], 4600),
        ("storage", -30, [[-30, 0, -40], [0, 30, -20]], 4700),
        ("load", 0, {"cp1_eur_per_mw": -80, "cp0_eur": 700}, 3900),
        ("load", 0, {"cp1_eur_per_mw": -80, "cp2_eur_per_mw2": 0.5}, 4550),
        ("storage", -30, {"cp1_eur_per_mw": -30, "cp2_eur_per_mw2": 0.5}, 4800),
    ],
)
def test_cost_of_what_draws_power(kind, low, price, expected, net, costs):
    create = getattr(pp, f"create_{kind}")
    at = create(net, 1, 0, *[99] * (kind == "storage"), controllable=True, min_p_mw=low, max_p_mw=60)
    pp.create_poly_cost(net, at, kind, **price) if isinstance(price, dict) else pp.create_pwl_cost(net, at, kind, price)
    assert costs(net) == pytest.approx(expected, rel=1e-4)


def test_polynomial_beside_piecewise_costs(net, costs):
    pp.create_pwl_cost(net, pp.create_gen(net, 2, 0, min_p_mw=0, max_p_mw=90), "gen", [[0, 20, 10], [20, 90, 70]])
    pp.create_pwl_cost(net, 0, "gen", [[-9, 9, 1]], power_type="q", check=False)
    net.poly_cost.loc[0, ["cp0_eur", "cp2_eur_per_mw2"]] = 300, 0.1
    assert costs(net, saved=True) == pytest.approx(200 + 300 + 80 * 50 + 640, rel=4e-4)


def test_switch_with_impedance(net, costs):
    net.line["max_loading_percent"] = 4  # 20 MW
    pp.create_switch(net, 1, 2, "b", z_ohm=10)
    pp.create_poly_cost(net, pp.create_gen(net, 2, 0, min_p_mw=0, max_p_mw=90), "gen", 60)
    assert costs(net) == pytest.approx(6000 - 10 * 20 * (1 + 1.25**0.5))


def test_dead_section(net, costs, write):
    pp.create_switch(net, 2, line(net, 2, 3), "l", closed=False)
    trafo(net, 3, 4, 150)
    pp.create_load(net, 4, 5)
    pp.create_sgen(net, 3, 7)
    with pytest.warns(InputWarning, match="no candidate reaches them, so they are isolated, as in pandapower: 3, 4$"):
        assert costs(net) == pytest.approx(5000)
    assert costs(net, [1], candidates=write("far.csv", HEADER + "a,2,5,0.1,50,1")) == pytest.approx(5000)

    near = write("near.csv", HEADER + "a,2,3,0.1,50,1")
    with pytest.warns(InputWarning, match="may be curtailed"):
        assert [costs(net, [count], candidates=near) for count in (0, 1)] == pytest.approx([5000, 4900])
    net.load.loc[1, "p_mw"] = 9
    assert [costs(net, [count], candidates=near) for count in (0, 1)] == pytest.approx([25000, 5100])


def test_candidates_shift_as_the_zones_that_they_join(net, costs, write):
    trafo(net, 2, 4, 150, tap_changer_type="Ideal", tap_side="hv", tap_neutral=0, tap_pos=1, tap_step_degree=1)
    trafo(net, 4, 5, 330)
    trafo(net, 1, 5, 120)  # 360° less than the way over bus 4
    pp.create_load(net, 5, 70)
    rows = "twin,2,4,0.25,40,1\nback,5,1,0.25,40,1\nlevel,1,2,0.1,50,1\nfeed,3,4,0.25,40,1\nspur,2,3,0.1,50,1"
    table = write("lines.csv", HEADER + rows)
    shift = np.degrees(load_network(from_pandapower(net), candidates=table).candidates.lines.shift)
    assert np.round(shift) % 360 == pytest.approx([150, 240, 0, 150, 0])
    # The short way is full at 40 MW, and the load at bus 2 leaves the long way almost nothing.
    assert costs(net, [0] * 5, candidates=table) == pytest.approx(140 * 50 + 30 * 10_000, rel=1e-3)
    assert costs(net, [1] * 5, candidates=table) == pytest.approx(8500)


def test_impedance_by_tap_position(net, costs):
    from pandapower.control import SplineCharacteristic

    taps = {"tap_side": "hv", "tap_neutral": 0, "tap_pos": 2, "tap_step_percent": 0, "tap_changer_type": "Ratio"}
    for _ in range(2):
        trafo(net, 2, 4, 150, **taps)
    pp.create_load(net, 4, 90)
    pp.create_poly_cost(net, pp.create_gen(net, 4, 0, min_p_mw=0, max_p_mw=90), "gen", 90)
    expected = pytest.approx(5000 + 60 * 50 + 30 * 90)  # at 20% the first carries half as much as the second

    old = copy.deepcopy(net)
    old.trafo = old.trafo.drop(columns="tap_dependency_table", errors="ignore")
    old.trafo["tap_dependent_impedance"] = [True, False]
    old.trafo["vk_percent_characteristic"] = SplineCharacteristic(old, np.array([0, 1, 3]), (16, 17, 25)).index
    assert [costs(old), costs(old, saved=True)] == [expected] * 2

    net.trafo["tap_dependency_table"], net.trafo["id_characteristic_table"] = [True, None], [0, None]
    row = {"id_characteristic": 0, "step": 2, "voltage_ratio": 1.0, "angle_deg": 0.0, "vk_percent": 20.0}
    net["trafo_characteristic_table"] = pd.DataFrame([row | {"vkr_percent": 0.0}])
    assert costs(net, saved=True) == expected
    net.trafo["tap_pos"] = 1
    with pytest.raises(InputError, match="trafo 0: trafo_characteristic_table has no row"):
        from_pandapower(net)


def test_written_case_keeps_reactive_limits_and_bus_types(net, write, tmp_path, pypower_cost):
    limits = {"min_p_mw": 0, "max_p_mw": 200, "min_q_mvar": -30, "max_q_mvar": 40}
    pp.create_poly_cost(net, pp.create_gen(net, 2, 0, **limits), "gen", 10)
    pp.create_load(net, 3, 50, 8)
    pp.create_sgen(net, 3, 0, 3)
    network = load_network(from_pandapower(net), candidates=write("lines.csv", HEADER + "new,3,2,0.1,200,1"))
    write_case(network, [1], tmp_path / "out.m")
    case = read_case(tmp_path / "out.m")
    assert case.bus[:, [1, 3, 11, 12]][1:3].tolist() == [[2, 0, 2, 0], [1, 5, 2, 0]] and case.bus[0, 1] == 3
    assert case.gen[1, 3:5] == pytest.approx([40, -30])
    assert pypower_cost(tmp_path / "out.m") == pytest.approx(1500, rel=1e-6)


def test_bad_elements_are_named(net):
    pp.create_pwl_cost(net, 7, "ext_grid", [[0, 1, 1]], check=False)
    pp.create_pwl_cost(net, pp.create_gen(net, 2, 0), "gen", [[0, 1, 1], [2, 3, 2]])
    with pytest.raises(InputError, match=r"(?s)ext_grid 7 .* another one.*pwl_cost 1: .*where the last one ends"):
        from_pandapower(net)
    net.load["bus"] = 0
    with pytest.raises(InputError, match="load 0: its bus is not a bus of the network"):
        from_pandapower(net)
