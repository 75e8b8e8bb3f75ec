"""Promised against observed confidence on a year of wind: sets fitted on odd days are replayed on even days.

    python benchmarks/wind_replay.py FOLDER

FOLDER holds RTS_GMLC.m and DAY_AHEAD_wind.csv from https://github.com/GridMod/RTS-GMLC (data: DOE/NREL/ALLIANCE).
Demand stays at the case's value and nothing is built, so the cost varies with the four wind farms alone.
"""

import argparse
import csv
import datetime
import json
import sys
import tempfile
from pathlib import Path

from gridhedge.core import InputError
from gridhedge.studies import load_study, replay

STUDY = """
[network]
case = {case}
switch_on = "gen:*_WIND_*"

[[uncertainty.groups]]
members = "gen:*_WIND_*"
history = "odd.csv"
"""


def split_days(wind, folder):
    """Write the hours of the odd and of the even days of the year to odd.csv and even.csv."""
    with wind.open(newline="", encoding="utf-8-sig") as stream:
        header, *rows = csv.reader(stream)
    for name, parity in (("odd.csv", 1), ("even.csv", 0)):
        hours = [row for row in rows if datetime.date(*map(int, row[:3])).timetuple().tm_yday % 2 == parity]
        with (folder / name).open("w", newline="") as stream:
            csv.writer(stream).writerows([header, *hours])


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    data = parser.parse_args().folder.resolve()
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        split_days(data / "DAY_AHEAD_wind.csv", folder)
        case = json.dumps(str(data / "RTS_GMLC.m"), ensure_ascii=False)
        (folder / "study.toml").write_text(STUDY.format(case=case), encoding="utf-8")
        print("| promised | set | promised cost, millions | held on even days | 95% interval | held on odd days |")
        print("|---|---|---|---|---|---|")
        for confidence in (0.8, 0.9, 0.99):
            for name in ("diagonal", "ellipsoid", "copula"):
                overrides = {"uncertainty.set": name, "uncertainty.confidence": confidence}
                answer = load_study(folder / "study.toml", overrides).evaluate({})
                fresh, fitted = replay(answer, folder / "even.csv"), replay(answer, folder / "odd.csv")
                held = fresh.sampled_confidence
                print(
                    f"| {confidence} | {name} | {answer.operating_cost / 1e6:.1f} | {held.value:.3f}"
                    f" | {held.low:.3f} to {held.high:.3f} | {fitted.sampled_confidence.value:.3f} |",
                    flush=True,
                )
    print(f"\n{fresh.samples:,} hours on even days, worth {fresh.effective_samples:,.0f} independent ones.")


if __name__ == "__main__":
    try:
        main()
    except (InputError, OSError) as error:
        sys.exit(str(error))
