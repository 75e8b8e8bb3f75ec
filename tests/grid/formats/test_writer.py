import numpy as np
import pytest
from attrs import evolve

from gridhedge.core.errors import InputError, InputWarning
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.matpower.writer import write_case
from gridhedge.grid.formats.sources import read_case


@pytest.mark.parametrize("min_output", [False, True])
@pytest.mark.parametrize("has_source", [False, True])
def test_expanded_network_reads_back(min_output, has_source, write, cost, tmp_path):
    lines = write(
        "lines.csv",
        "name,from_bus,to_bus,reactance,capacity,cost,max_circuits\n]; x,1,2,0.03,inf,1,2\nb,3,9,0.1,50,1,1",
    )
    units = write("units.csv", "name,bus,capacity,cost\nit's}; % Łódź,3,120,2\n")
    network = load_network(
        "pglib:case24_ieee_rts", candidates=lines, generators=units, demand_scale=0.8, min_output=min_output
    )
    write_case(network if has_source else evolve(network, case=None), [2, 0], tmp_path / "2030 plan.m")
    again = load_network(tmp_path / "2030 plan.m", min_output=min_output)
    assert len(again.lines) == len(network.lines) + 2 and not len(again.candidates)
    assert again.parameters()["gen:it's}; % Łódź"].nominal == 120
    assert cost(again) == pytest.approx(cost(network, [2, 0]), rel=1e-9)


def test_circuit_from_ne_branch_keeps_its_data(triangle, tmp_path, cost):
    row = [1, 3, 0.01, 0.1, 0.02, 80, 0, 0, 1.1, 2, 1, -30, 30]
    network = load_network(triangle("ne_branch", f"mpc.ne_branch = {[*row, 7]};"))
    write_case(network, {"1-3": 1}, tmp_path / "out.m")
    assert read_case(tmp_path / "out.m").branch[-1].tolist() == row
    assert cost(load_network(tmp_path / "out.m")) == pytest.approx(cost(network, [1]))
    for plan, path in [({"1-2": 1}, "out.m"), ([2], "out.m"), ([1], "missing/out.m")]:
        with pytest.raises(InputError):
            write_case(network, plan, tmp_path / path)


def test_everything_else_is_kept(triangle, write, tmp_path, pypower_cost):
    extra = """mpc.gen(:, 2:7) = [5 6 70 -80 1.02 90; 1 2 30 -40 0.99 50]; mpc.gen(:, 21) = 3;
mpc.bus(:, [4 6 8 9]) = 1.5; mpc.branch(:, [3 5 7 8]) = 0.25; mpc.gencost(:, 2:3) = 9;
mpc.areas = [1 2]; mpc.genfuel = {'coal'; 'it''s gas'}; mpc.if.map = [1 -2; 1 NaN]; mpc.note = 'x'; mpc.f = 3;
%column_names% bus label
mpc.storage = {1 'a'; 2 [3 4]};"""
    units = write("units.csv", "name,bus,capacity,cost\nwind,3,30,1\n")
    with pytest.warns(InputWarning, match="no effect: mpc.if, mpc.storage$"):
        source = read_case(triangle("rich", extra))
        write_case(load_network(source, generators=units), {}, tmp_path / "out.m")
        written = read_case(tmp_path / "out.m")
        assert pypower_cost(tmp_path / "out.m") == pytest.approx(1230)
    for table in ("bus", "gen", "branch", "gencost"):
        assert getattr(written, table)[: len(getattr(source, table))].tolist() == getattr(source, table).tolist()
    np.testing.assert_equal(written.extras, {**source.extras, "genfuel": [["coal"], ["it's gas"], ["unknown"]]})
    assert sorted(written.extras) == ["areas", "genfuel", "if", "note", "storage"]
    assert written.column_names == {"storage": ["bus", "label"]}


@pytest.mark.parametrize(
    ("kind", "has_unit", "built", "expected"),
    [(3, 1, 0, 3), (3, 1, 1, 2), (2, 1, 0, 3), (2, 1, 1, 2), (1, 0, 0, 4), (1, 0, 1, 1), (3, 0, 1, 1)],
)
def test_each_island_has_one_reference(kind, has_unit, built, expected, triangle, cost, pypower_cost, tmp_path):
    island = f"""mpc.bus = [4 {kind} {20 * has_unit} 0 0 0 1 1 0 230 1 1.1 0.9; mpc.bus];
mpc.gen(3, :) = [4 0 0 0 0 1 100 {has_unit} 50 0]; mpc.gencost(3, :) = [2 0 0 2 5 0];
mpc.ne_branch = [4 3 0 0.1 0 80 0 0 0 0 1 -360 360 7];"""
    network = load_network(triangle("island", island))
    write_case(network, [built], tmp_path / "out.m")
    assert read_case(tmp_path / "out.m").bus[:, 1].tolist() == [expected, 3, 2, 1]
    assert pypower_cost(tmp_path / "out.m") == pytest.approx(cost(network, [built]), rel=1e-5)
    assert cost(load_network(tmp_path / "out.m")) == pytest.approx(cost(network, [built]))
