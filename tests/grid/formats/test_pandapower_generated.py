"""Random networks with every kind of element, against pandapower's own DC optimal power flow."""

import copy

import numpy as np
import pytest

from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.matpower.writer import write_case
from gridhedge.grid.formats.pandapower.nets import from_pandapower

pp = pytest.importorskip("pandapower")
pd = pytest.importorskip("pandas")
pytestmark = pytest.mark.filterwarnings("ignore")

UNITS = ("ext_grid", "gen", "sgen", "load", "storage")


class Maker:
    """A meshed 110 kV ring, a 20 kV zone behind parallel transformers, and a section that is cut off."""

    def __init__(self, seed):
        self.rng = np.random.default_rng(seed)
        self.indices = iter(self.rng.permutation(400).tolist())
        self.net = pp.create_empty_network(sn_mva=self.pick([1, 10, 100]))
        self.high = [self.add("bus", 110) for _ in range(5)]
        self.low = [self.add("bus", 20) for _ in range(2)]
        self.add_lines()
        self.add_transformers()
        self.add_units()
        self.add_fixed_elements()
        self.add_dead_section()
        self.add_costs()

    def pick(self, options):
        return options[self.rng.integers(len(options))]

    def chance(self, share=0.5):
        return bool(self.rng.random() < share)

    def between(self, low, high):
        return round(self.rng.uniform(low, high), 2)

    def add(self, kind, *values, **named):
        return getattr(pp, f"create_{kind}")(self.net, *values, index=next(self.indices), **named)

    def line(self, a, b, **named):
        named |= {"parallel": self.pick([1, 1, 2]), "df": self.pick([1, 0.8])}
        named["max_loading_percent"] = self.pick([100, 70, np.nan])
        return self.add("line_from_parameters", a, b, self.between(2, 20), 0.1, 0.4, 9, self.between(0.1, 0.4), **named)

    def add_lines(self):
        for a, b in zip(self.high, np.roll(self.high, 1), strict=True):
            self.line(a, b)
        self.line(*self.high[:3:2], in_service=self.chance())
        self.add("switch", self.high[1], self.line(*self.high[1:4:2]), "l", closed=self.chance())
        self.add("switch", *self.high[2::2], "b", closed=self.chance(0.7), z_ohm=self.pick([0, 3, 10]))
        self.add("impedance", *self.high[::3], 0.01, 0.05, 60, xtf_pu=0.07, in_service=self.chance())
        self.line(*self.low)
        self.line(self.high[0], self.add("bus", 110, in_service=False))

    def add_transformers(self):
        shift, tabled = self.pick([0, 30, 150, 330]), self.chance(0.4)
        for number, (a, b) in enumerate(zip(self.high[3:], self.low, strict=True)):
            kind = self.pick(["Ratio", "Symmetrical", "Ideal"])
            taps = {"tap_side": self.pick(["hv", "lv"]), "tap_neutral": 0, "tap_pos": self.pick([-2, 0, 1])}
            taps |= {"tap_step_degree": 0.3} if kind == "Ideal" else {"tap_step_percent": 1.5, "tap_step_degree": 10}
            taps |= {"tap_dependency_table": True, "id_characteristic_table": number} if tabled else {}
            ratings = {"parallel": self.pick([1, 2]), "df": self.pick([1, 0.9]), "max_loading_percent": 90}
            data = (40, self.pick([110, 115]), 20, 0.3, 12, 18, 0.05, shift)
            trafo = self.add("transformer_from_parameters", a, b, *data, tap_changer_type=kind, **taps, **ratings)
        self.add("switch", a, trafo, "t", closed=self.chance(0.8))
        if tabled:
            rows = [(n, step, 1 + step / 50, step / 4, 11 + step + n, 0.3) for n in (0, 1) for step in (-2, 0, 1)]
            columns = ["id_characteristic", "step", "voltage_ratio", "angle_deg", "vk_percent", "vkr_percent"]
            self.net["trafo_characteristic_table"] = pd.DataFrame(rows, columns=columns)
        if self.chance():
            third = self.add("bus", 10)
            data = (110, 20, 10, 40, 25, 15, 10, 11, 12, 0.3, 0.3, 0.3, 30, 0.1, shift, 150)
            taps = {"tap_side": self.pick(["hv", "mv"]), "tap_pos": 1, "tap_neutral": 0, "tap_step_percent": 1.2}
            taps |= {"tap_changer_type": "Ratio", "max_loading_percent": 80}
            self.add("transformer3w_from_parameters", self.high[1], self.low[0], third, *data, **taps)
            self.add("load", third, self.between(1, 8))

    def somewhere(self):
        return self.pick(self.high + self.low)

    def add_units(self):
        limits = {"min_p_mw": self.pick([0, -30]), "max_p_mw": 300} if self.chance() else {}
        self.add("ext_grid", self.high[0], va_degree=self.pick([0, 20]), **limits)
        if self.chance(0.3):
            self.add("ext_grid", self.high[3], min_p_mw=0, max_p_mw=40)
        for bus in (self.high[3], self.low[1]):
            self.add("gen", bus, 0, min_p_mw=self.pick([0, 4]), max_p_mw=80, controllable=True)
        for kind, low in (("gen", 0), ("sgen", 1), ("load", 2), ("storage", -8)) * 2:
            named = {"min_p_mw": low, "max_p_mw": self.between(4, 15), "scaling": self.pick([1, 0.5])}
            named |= {"controllable": self.chance(), "in_service": self.chance(0.8)}
            self.add(kind, self.somewhere(), self.between(0, 9), *[50] * (kind == "storage"), **named)

    def add_fixed_elements(self):
        for bus in self.high[1:] + self.low:
            self.add("load", bus, self.between(8, 25), scaling=self.pick([1, 1.2]))
        self.add("shunt", self.high[2], 3, p_mw=0.8, step=2, max_step=2, vn_kv=100, in_service=self.chance())
        self.add("ward", self.somewhere(), 2, 1, 0.5, 1, in_service=self.chance())
        self.add("xward", self.somewhere(), 3, 1, 0.7, 1, 1, 9, 1.0, in_service=self.chance())
        self.add("motor", self.somewhere(), 2, 0.9, efficiency_percent=90, loading_percent=80, scaling=0.7)

    def add_dead_section(self):
        a, b = self.add("bus", 110), self.add("bus", 110)
        self.line(a, b)
        if self.chance():
            self.add("switch", a, self.line(self.high[4], a), "l", closed=False)
        self.add("sgen", a, 7, in_service=self.chance())
        self.add("load", b, 4, in_service=self.chance())
        self.add("gen", b, 3, min_p_mw=2, max_p_mw=9, controllable=self.chance(), in_service=self.chance())
        self.dead = (a, b)

    def add_costs(self):
        """Only such as rundcopp reads rightly: linear ones on what draws power, and no constant beside pieces."""
        style = self.pick(["linear", "quadratic", "mixed"])
        for kind in UNITS:
            for at, element in self.net[kind].iterrows():
                is_unit = kind in ("ext_grid", "gen") or element.controllable is True
                if not (is_unit and element.in_service) or element.bus in self.dead:
                    continue
                price = self.between(10, 60)
                if kind in ("load", "storage"):
                    pp.create_poly_cost(self.net, at, kind, -price)
                elif style == "mixed" and (self.chance() or kind == "ext_grid" or not element.controllable):
                    pp.create_pwl_cost(self.net, at, kind, [[0, 5, price], [5, 30, price + 9]])
                else:
                    square = self.between(0, 0.2) * (style == "quadratic")
                    pp.create_poly_cost(self.net, at, kind, price, 7 * (style != "mixed"), cp2_eur_per_mw2=square)
        self.tolerance = 1e-3 if style == "quadratic" else 1e-5


def reference_cost(net):
    net = copy.deepcopy(net)
    for kind in ("line", "trafo"):
        net[kind]["max_loading_percent"] = net[kind].max_loading_percent.fillna(0)
    # rundcopp finds the voltage of an external grid by its index, taken as a row.
    del net.ext_grid["controllable"]
    try:
        pp.rundcopp(net)
    except pp.OPFNotConverged:
        return None
    return net.res_cost


@pytest.mark.parametrize("seed", range(5))
def test_cost_agrees_with_rundcopp_and_with_pypower(seed, cost, pypower_cost, tmp_path):
    made = Maker(seed)
    pp.to_json(made.net, tmp_path / "net.json")
    expected = pytest.approx(reference_cost(made.net), rel=made.tolerance)
    for source in (from_pandapower(made.net), tmp_path / "net.json"):
        network = load_network(source, min_output=True, shed_cost=1e6)
        assert cost(network) == expected
    write_case(network, {}, tmp_path / "expanded.m")
    assert pypower_cost(tmp_path / "expanded.m") == expected
