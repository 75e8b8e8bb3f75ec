import pytest
from attrs import evolve

from gridhedge.core.errors import InputError
from gridhedge.grid.readers import load_network, read_case, write_case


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
