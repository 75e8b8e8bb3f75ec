"""Studies small enough that their risk is known in closed form."""

import csv
from pathlib import Path

from gridhedge import examples

GARVER = Path(examples.__file__).parent / "garver6" / "study.toml"
GARVER_PLAN = {"2-6": 3, "3-5": 1, "4-6": 3}


def star(folder, limits=(115,), *, price=10, floor=0, candidates=(), confidence=0.9, std=10):
    """One unit at bus 1 feeds a load of 100 MW over each line, for one hour. Shedding costs 1000.

    Each candidate is (name, to_bus, cost), and doubles the line to that bus.
    """
    buses = "".join(f"{bus} 1 100 0 0 0 1 1 0 230 1 1.1 0.9;\n" for bus in range(2, len(limits) + 2))
    lines = "".join(f"1 {bus} 0 0.1 0 {limit} 0 0 0 0 1 -360 360;\n" for bus, limit in enumerate(limits, 2))
    (folder / "star.m").write_text(
        "function mpc = star\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
        f"mpc.bus = [\n1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;\n{buses}];\n"
        f"mpc.gen = [\n1 0 0 0 0 1 100 1 5000 {floor};\n];\n"
        f"mpc.branch = [\n{lines}];\nmpc.gencost = [\n2 0 0 2 {price} 0;\n];\n"
    )
    with (folder / "candidates.csv").open("w", newline="", encoding="utf-8") as stream:
        rows = [(name, 1, bus, 0.1, limits[bus - 2], cost) for name, bus, cost in candidates]
        csv.writer(stream).writerows([("name", "from_bus", "to_bus", "reactance", "capacity", "cost"), *rows])
    (folder / "study.toml").write_text(
        '[network]\ncase = "star.m"\nshed_cost = 1000\n'
        + 'candidates = "candidates.csv"\n' * bool(candidates)
        + "min_output = true\n" * bool(floor)
        + "[planning]\nhours = 1\n[solve]\njobs = 1\n"
        + f'[uncertainty]\nconfidence = {confidence}\n[[uncertainty.groups]]\nmembers = "load:*"\nstd = {std}\n'
    )
    return folder / "study.toml"
