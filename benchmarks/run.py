"""The solving benchmarks, as Markdown tables. All parts take about half an hour; leave the machine alone meanwhile."""

import argparse
import json
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path

from generate import generate
from measure import heading, row, run

HERE = Path(__file__).parent
SCRATCH = tempfile.TemporaryDirectory()
GAPS = (1e-2, 1e-3, 1e-4)
COLUMNS = ("1%, s", "0.1%, s", "0.01%, s", "whole run, s", "total, millions", "gap", "peak MB")
# Each study, and the time limit of its tuned run.
STUDIES = {
    "garver6": 300,
    "ieee118": 300,
    "case300_ieee": 300,
    "case1354_pegase": 300,
    "polish2383": 300,
    "case9241_pegase": 120,
}


@cache
def study(name):
    example = HERE.parent / "examples" / name / "study.toml"
    return example if example.exists() else generate(name, Path(SCRATCH.name) / name)


@cache
def solved(name, limit, formulation="tuned", backend="highs"):
    return run("solve", study(name), solve__time_limit=limit, solve__formulation=formulation, backend__name=backend)


def report(name, variant, found):
    times = [f"{seconds:.1f}" if (seconds := found.time_to(gap)) else "–" for gap in GAPS]
    total, gap = found.result["total_cost"], found.result["gap"]
    figures = ("–" if total is None else f"{total / 1e6:.2f}", "no bound" if gap is None else f"{100 * gap:.2g}%")
    row(name, variant, *times, f"{found.seconds:.1f}", *figures, f"{found.megabytes:.0f}")


def formulations():
    heading("Tuned beside textbook", "study", "formulation", *COLUMNS)
    for name, limit in STUDIES.items():
        tuned = solved(name, limit)
        report(name, "tuned", tuned)
        # Textbook runs to the end where it can. Elsewhere it has five times as long as a tuned run that ended.
        ended = tuned.result["status"] != "time_limit"
        allowed = 900 if name == "ieee118" else max(60, round(5 * tuned.seconds + 0.5)) if ended else limit
        report(name, "textbook", solved(name, allowed, "textbook"))


def backends():
    heading("Backends", "study", "backend", *COLUMNS)
    for name in ("garver6", "ieee118", "case300_ieee"):
        report(name, "highs", solved(name, STUDIES[name]))
        for backend in ("ortools", "pulp"):
            report(name, backend, solved(name, 180, backend=backend))


def proofs():
    heading("Proofs", "study", "without, s", "with, s", "lower bound", "total", "upper bound", "proven gap", "peak MB")
    for name in ("garver6", "ieee118", "case300_ieee", "case1354_pegase", "polish2383"):
        plain, proof = solved(name, STUDIES[name]), run("solve", study(name), solve__certify="true")
        bounds = [proof.result[key] for key in ("lower_bound", "total_cost", "upper_bound")]
        gap = proof.result["proven_gap"]
        figures = ["–" if bound is None else f"{bound / 1e6:.2f}" for bound in bounds]
        figures.append(json.dumps(proof.result["notes"]) if gap is None else f"{100 * gap:.2g}%")
        row(name, f"{plain.seconds:.1f}", f"{proof.seconds:.1f}", *figures, f"{proof.megabytes:.0f}")


def script(name):
    return lambda: subprocess.run([sys.executable, HERE / name], check=True)


PARTS = {
    "formulations": formulations,
    "backends": backends,
    "proofs": proofs,
    "dispatch": script("dispatch.py"),
    "search": script("search.py"),
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)}; all by default")
    chosen = parser.parse_args().parts or list(PARTS)
    if unknown := set(chosen) - set(PARTS):
        parser.error(f"no such part: {', '.join(unknown)}")
    for part in chosen:
        PARTS[part]()
