"""Processor time and peak memory of `load_network` on generated cases, each ten times the size of the one before.

python benchmarks/reading.py [--buses 1000 10000 100000]
"""

import argparse
import tempfile
import time
import tracemalloc
from pathlib import Path

from gridhedge.grid.formats.load import load_network


def case_text(buses, arithmetic):
    """A ring with chords, and a named unit with a quadratic cost at every fifth bus."""
    load = "50/3" if arithmetic else "16.667"
    units = range(1, buses + 1, 5)
    ends = [(bus, (bus + step) % buses + 1) for bus in range(1, buses + 1) for step in ([0], [0, 7])[bus % 2]]
    tables = {
        "bus": (f"{bus} 1 {load} 0 0 0 1 1 0 230 1 1.1 0.9" for bus in range(1, buses + 1)),
        "gen": (f"{bus} 0 0 0 0 1 100 1 {100 + bus % 97} 0" for bus in units),
        "branch": (f"{a} {b} 0.001 0.0{a % 89 + 10} 0 250 250 250 0 0 1 -360 360" for a, b in ends),
        "gencost": (f"2 0 0 3 0.01 {20 + bus % 31} 0" for bus in units),
    }
    text = "".join(f"mpc.{name} = [\n" + ";\n".join(rows) + "\n];\n" for name, rows in tables.items())
    names = "".join(f"'unit {bus}';\n" for bus in units)
    return f"function mpc = ring\nmpc.baseMVA = 100;\n{text}mpc.gen_name = {{\n{names}}};\n"


def measure(path):
    start = time.process_time()
    load_network(path)
    seconds = time.process_time() - start
    tracemalloc.start()
    load_network(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 2**20


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--buses", type=int, nargs="+", default=[1000, 10_000, 100_000])
    options = parser.parse_args()
    print(f"{'cells':10} {'buses':>7} {'file MB':>8} {'seconds':>8} {'peak MB':>8}  ratio to the row above")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "ring.m")
        for cells in ("plain", "arithmetic"):
            before = None
            for buses in options.buses:
                path.write_text(case_text(buses, cells == "arithmetic"))
                seconds, peak = measure(path)
                ratio = f"time {seconds / before[0]:.1f}, memory {peak / before[1]:.1f}" if before else ""
                print(f"{cells:10} {buses:7} {path.stat().st_size / 2**20:8.1f} {seconds:8.2f} {peak:8.1f}  {ratio}")
                before = seconds, peak
    start = time.process_time()
    load_network("pglib:case2383wp_k")
    print(f"pglib:case2383wp_k: {time.process_time() - start:.2f} s")


if __name__ == "__main__":
    main()
