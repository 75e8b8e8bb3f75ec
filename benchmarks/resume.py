"""Kills a run with SIGKILL at seeded random moments, resumes it each time, and compares the totals.

python benchmarks/resume.py [STUDY] [--kills 20] [--seed 0] [--set KEY=VALUE ...]
"""

import argparse
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def state(folder):
    """How far the killed run had come."""
    if (folder / "result.json").exists():
        return "writing results"
    if not (folder / "checkpoint.json").exists():
        return "before any checkpoint"
    stages = json.loads((folder / "checkpoint.json").read_text())["stages"]
    return f"after {sum(len(stage['history']) for stage in stages)} iterations"


def finish(command, folder):
    done = subprocess.run([*command, "--out", folder, "--resume"], capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"exit status {done.returncode}:\n{done.stderr}")
    result = json.loads(done.stdout)
    if json.loads((folder / "result.json").read_text()) != result:
        sys.exit("result.json is not what the run printed")
    return result["total_cost"]


def kill(command, folder, moment):
    """Whether the run was still going at that moment."""
    with subprocess.Popen([*command, "--out", folder], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            process.wait(moment)
        except subprocess.TimeoutExpired:
            process.kill()
            return True
    return False


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("study", nargs="?", default=str(Path(__file__).parents[1] / "examples" / "garver6"))
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE")
    arguments = parser.parse_args()
    command = [sys.executable, "-m", "gridhedge.cli", "solve", arguments.study, "--json"]
    command += [f"--set={setting}" for setting in arguments.set]
    rng, differences = random.Random(arguments.seed), []
    with tempfile.TemporaryDirectory() as scratch:
        started = time.monotonic()
        expected = finish(command, Path(scratch, "whole"))
        duration = time.monotonic() - started
        listing = {path.name for path in Path(scratch, "whole").iterdir()}
        print(f"undisturbed: total {expected:,.2f} in {duration:.1f} s")
        while len(differences) < arguments.kills:
            folder, moment = Path(tempfile.mkdtemp(dir=scratch)), rng.uniform(0, duration)
            if not kill(command, folder, moment):
                continue
            reached, total = state(folder), finish(command, folder)
            if (found := {path.name for path in folder.iterdir()}) != listing:
                sys.exit(f"the resumed run's folder differs in {sorted(found ^ listing)}")
            differences.append(abs(total - expected) / abs(expected))
            print(f"killed at {moment:6.2f} s, {reached:<22} resumed to {total:,.2f}", flush=True)
    print(f"largest relative difference in {len(differences)} kills: {max(differences):.1e}")
    sys.exit(max(differences) > 1e-4)


if __name__ == "__main__":
    main()
