"""Peak memory and time of `gridhedge assess` on one job, for a growing number of samples. Needs Linux or macOS.

    python benchmarks/sampling_memory.py STUDY [--plan FILE] [--samples 10000 100000]

With no plan, nothing is built. The worst case is sought from one start, so that the sampling is what is measured.
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def measure(study, plan, samples):
    """The peak resident MB, the seconds and the seconds of CPU of a whole process."""
    command = [sys.executable, "-c", "from gridhedge.cli import main; main()", "assess", study, "--plan", plan]
    command += ["--samples", str(samples), "--set", "solve.jobs=1", "--set", "strategy.name=taylor", "--json"]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL) as process:
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        sys.exit(f"assess ended with status {os.waitstatus_to_exitcode(status)}")
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
    return megabytes, time.perf_counter() - started, usage.ru_utime + usage.ru_stime


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("study")
    parser.add_argument("--plan")
    parser.add_argument("--samples", type=int, nargs="+", default=[10_000, 100_000])
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        nothing = Path(scratch, "plan.json")
        nothing.write_text('{"plan": {}}')
        print("| samples | peak MB | seconds | CPU seconds |\n|---|---|---|---|", flush=True)
        for samples in arguments.samples:
            megabytes, seconds, cpu = measure(arguments.study, arguments.plan or str(nothing), samples)
            print(f"| {samples:,} | {megabytes:.0f} | {seconds:.1f} | {cpu:.1f} |", flush=True)


if __name__ == "__main__":
    main()
