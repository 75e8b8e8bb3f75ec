import os
import random
import runpy
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

from gridhedge.core.errors import InputError
from gridhedge.grid.formats.load import load_network
from gridhedge.grid.formats.observations import read_observations
from gridhedge.grid.formats.sources import read_case
from gridhedge.tables.table_path import TablePath

TABLES = {
    "candidates": "name,from,to,x,capacity,cost,max_circuits\nA,1,2,.1,100,5,1\nB,2,3,.2,80,7,2\nC,1,3,.3,180,12,3",
    "generators": "name,bus,capacity,cost\nw,1,50,0\ns,2,70,4\nt,3,120,4",
    "history": "time,load:3,gen:1\n" + "\n".join(f"{hour},{140 + hour},{9 * hour}" for hour in range(10)),
}
CELLS = [
    "",
    "0",
    "-5",
    "1e308",
    "1e-320",
    "inf",
    "40%",
    "1e999%",
    "%",
    "kW",
    "ohm",
    "pu",
    "M$",
    "Total",
    "#N/A",
    "# 1",
    "-",
]
SUFFIXES = [" (%)", "_pu", " [ohm]", " kW", " (share)", " (kEUR)", " ($/kWh)", " ()", "/"]


def test_mutated_files_give_results_or_clear_errors(tmp_path):
    fuzz = runpy.run_path(str(Path(__file__).parents[3] / "benchmarks" / "fuzz.py"))["fuzz"]
    outcomes, failures = fuzz(700, 1, tmp_path)
    assert failures == []
    assert outcomes["read"] > 50 and outcomes["refused"] > 50


def scrambled(text, rng):
    rows = [line.split(",") for line in text.splitlines()]
    for _ in range(rng.choice([1, 2, 4])):
        row, column, kind = rng.choice(rows), rng.randrange(len(rows[0])), rng.randrange(5)
        if kind == 0:
            rows[0][column] += rng.choice(SUFFIXES)
        elif kind == 1:
            rows.insert(rng.randint(1, len(rows)), rng.choice([row[:], [rng.choice(CELLS) for _ in row]]))
        elif kind == 2:
            cell = rng.choice(CELLS)
            for row in rows[1:]:
                row[column] = cell
        else:
            row[column] = rng.choice(CELLS)
    return "\n".join(map(",".join, rows))


@pytest.mark.filterwarnings("ignore::gridhedge.core.errors.InputWarning", "error::RuntimeWarning")
def test_odd_cells_and_units_give_finite_numbers_or_clear_errors(triangle, write):
    case, outcomes = read_case(triangle()), Counter()
    parameters = load_network(case).parameters()
    for seed in range(int(os.environ.get("FUZZ_CASES", 300))):
        rng = random.Random(seed)
        kind = rng.choice(list(TABLES))
        path = write("t.csv", scrambled(TABLES[kind], rng))
        try:
            if kind == "history":
                source = TablePath(path, units={"": rng.choice([None, None, "%", "GW"])})
                assert not np.isinf(read_observations(source, ["load:3", "gen:1"], parameters=parameters).values).any()
            else:
                network = load_network(case, **{kind: path})
                found = network.candidates.cost, network.candidates.lines.susceptance, network.generators.capacity
                assert np.isfinite(np.concatenate(found)).all()
            outcomes["read"] += 1
        except InputError as error:
            assert all(fault.file and fault.cause for fault in error.faults), seed
            outcomes["refused"] += 1
    assert min(outcomes["read"], outcomes["refused"]) > 30
