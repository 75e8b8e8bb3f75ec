"""Write a synthetic study on a PGLib network: python benchmarks/generate.py case1354_pegase DIR

Candidates double the lines that are fullest at the mean and under 8% more demand, and a fifth as many open new
corridors that bypass them. A third of the units, the smallest, are treated as wind. Nothing is tuned to a network.
"""

import argparse
import csv
from pathlib import Path

import numpy as np

from gridhedge.backends import Highs
from gridhedge.grid import ExpansionProblem, load_network

STUDY = """[network]
case = "pglib:{case}"
candidates = "candidates.csv"

[planning]
budget = {budget:.0f}

[uncertainty]
confidence = 0.99

[[uncertainty.groups]]
members = "load:*"
relative_std = 0.04
correlation = 0.7

[[uncertainty.groups]]
members = {wind}
relative_std = 0.215
correlation = 0.3
"""


def loading(case, scale):
    problem = ExpansionProblem(load_network(f"pglib:{case}", demand_scale=scale))
    flows = problem.recourse(np.zeros(0), Highs()).operate(np.zeros((1, 0))).flows[0]
    return np.abs(flows) / problem.network.lines.capacity


def generate(case, folder, seed=0):
    network, rng = load_network(f"pglib:{case}"), np.random.default_rng(seed)
    lines, numbers = network.lines, network.bus_numbers
    count = min(100, network.buses // 6)
    fullness = np.round(loading(case, 1.0) + loading(case, 1.08), 6) * (lines.susceptance > 0)
    fullest = np.argsort(-fullness, kind="stable")[:count]
    rows = [(lines.from_bus[line], lines.to_bus[line], 1.0, line) for line in fullest]
    for line in fullest[: count // 5]:
        start, end = lines.from_bus[line], lines.to_bus[line]
        beyond = np.setdiff1d(
            np.append(lines.to_bus[lines.from_bus == end], lines.from_bus[lines.to_bus == end]), start
        )
        if len(beyond):
            rows.append((start, rng.choice(beyond), 1.5, line))
    folder.mkdir(parents=True, exist_ok=True)
    costs = []
    with open(folder / "candidates.csv", "w", newline="") as file:
        table = csv.writer(file)
        table.writerow(["name", "from_bus", "to_bus", "reactance", "capacity", "cost"])
        for number, (start, end, length, line) in enumerate(rows, 1):
            reactance, capacity = length * network.base_mva / lines.susceptance[line], lines.capacity[line]
            costs.append(round(150_000 + 500 * capacity + 40_000 * capacity * reactance, -3))
            table.writerow([f"c{number}", numbers[start], numbers[end], f"{reactance:.6g}", capacity, costs[-1]])
    units = network.generators
    running = np.flatnonzero(units.capacity > 0)
    smallest = np.sort(running[np.argsort(units.capacity[running], kind="stable")[: len(running) // 3]])
    wind = str([units.names[unit][0] for unit in smallest]).replace("'", '"')
    (folder / "study.toml").write_text(STUDY.format(case=case, budget=sum(costs) / 5, wind=wind))
    return folder / "study.toml"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("case")
    parser.add_argument("folder", type=Path)
    arguments = parser.parse_args()
    print(generate(arguments.case, arguments.folder))
