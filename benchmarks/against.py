"""The bundled studies on this checkout beside another commit, in turns, as a ratio of the least times."""

import argparse
import os
import subprocess
import tempfile
from pathlib import Path
from unittest import mock

from measure import heading, row, run

ROOT = Path(__file__).resolve().parents[1]
STUDIES = ("garver6", "ieee118", "polish2383")


def main(commit, repeats):
    with tempfile.TemporaryDirectory() as scratch:
        archive = subprocess.run(
            ["git", "archive", "--prefix=gridhedge/", commit], cwd=ROOT, capture_output=True, check=True
        )
        subprocess.run(["tar", "-x", "-C", scratch], input=archive.stdout, check=True)

        def other(study):
            with mock.patch.dict(os.environ, PYTHONPATH=scratch):
                return run("solve", study)

        heading(f"Beside {commit}", "study", "then, s", "now, s", "ratio", "total then", "total now", "same plan")
        for name in STUDIES:
            study = ROOT / "examples" / name
            pairs = [(other(study), run("solve", study)) for _ in range(repeats * (5 if name == STUDIES[0] else 1))]
            then, now = (min(runs, key=lambda each: each.seconds) for runs in zip(*pairs, strict=True))
            times = (f"{then.seconds:.2f}", f"{now.seconds:.2f}", f"{now.seconds / then.seconds:.2f}")
            totals = (f"{each.result['total_cost'] / 1e6:.4f}" for each in (then, now))
            row(name, *times, *totals, then.result["plan"] == now.result["plan"])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit")
    parser.add_argument("--repeats", type=int, default=1)
    main(**vars(parser.parse_args()))
