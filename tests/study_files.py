"""Small studies for the tests of study files and commands."""

import shutil
from pathlib import Path

import pytest

from gridhedge.core import InputError
from gridhedge.studies import load_study

GARVER = Path(__file__).parents[1] / "examples" / "garver6"
GARVER_TOTAL = 1784.630e6

# Bus 1 sells at 10 and bus 2 at 50. The line carries 60 MW, and each new circuit 60 more.
TWO_BUSES = """function mpc = two
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 20 0 0 0 1 1 0 230 1 1.1 0.9;
2 1 100 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 300 0;
2 0 0 0 0 1 100 1 40 0;
2 0 0 0 0 1 100 0 30 0;
];
mpc.gen_name = {
'coal';
'gas';
'wind';
};
mpc.branch = [
1 2 0 0.1 0 60 60 60 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 50 0;
2 0 0 2 0 0;
];
"""
CANDIDATES = "name,from_bus,to_bus,reactance,capacity,cost,max_circuits\nlink,1,2,0.1,60,500,2\n"
NETWORK = """[network]
case = "two.m"
candidates = "candidates.csv"
shed_cost = 1000

[planning]
hours = 1
"""
LOADS = """
[uncertainty]
beta = 2

[[uncertainty.groups]]
members = "load:*"
relative_std = 0.1
"""


def small_study(folder, rest=LOADS, **tables):
    """Write the two-bus study with `rest` after its network, and each of `tables` as a CSV file."""
    folder.mkdir(exist_ok=True)
    (folder / "two.m").write_text(TWO_BUSES)
    for name, text in {"candidates": CANDIDATES, **tables}.items():
        (folder / f"{name}.csv").write_text(text, "utf-8")
    (folder / "study.toml").write_text(NETWORK + rest, "utf-8")
    return folder / "study.toml"


def garver_copy(folder):
    shutil.copytree(GARVER, folder, dirs_exist_ok=True)
    return folder / "study.toml"


def faults(path, overrides=None, plugins=()):
    with pytest.raises(InputError) as caught:
        load_study(path, overrides, plugins)
    return [str(fault) for fault in caught.value.faults]
