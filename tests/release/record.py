"""Writes `programs`, `stored` and `interface.json` from a release, which must be the gridhedge that is imported.

    PYTHONPATH=FOLDER python tests/release/record.py FOLDER/gridhedge

What it wrote for release 0.1.0 is never to be changed.
"""

import json
import os
import re
import shutil
import sys
import tempfile
from contextlib import chdir
from pathlib import Path

from listing import COMMANDS, PACKAGES, command, flags, keys, names

from gridhedge.studies.fingerprint import digest

HERE = Path(__file__).resolve().parent


def copy_programs(release):
    """As text files, which no formatter touches."""
    for page in (release / "README.md", *release.glob("docs/*.md")):
        for number, code in enumerate(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.M | re.S), 1):
            (HERE / "programs" / f"{page.stem}-{number}.txt").write_text(code, "utf-8")
    for script in release.glob("examples/[!_]*.py"):
        shutil.copy(script, HERE / "programs" / f"{script.stem}.txt")


def keep(file):
    """Copy a file without the path of its folder, and so with a new checksum if that covered the path."""
    text = file.read_text("utf-8").replace(os.getcwd() + os.sep, "")
    if file.parent.name == "runs":
        run = json.loads(text)
        about, checksum = run.pop("run"), run.pop("checksum")
        text = text.replace(checksum, digest(run, about))
    (HERE / "stored" / file).parent.mkdir(parents=True, exist_ok=True)
    (HERE / "stored" / file).write_text(text, "utf-8")


copy_programs(Path(sys.argv[1]))
with tempfile.TemporaryDirectory() as folder, chdir(folder):
    shutil.copytree(HERE / "study", "study")
    printed = {name: command(line) for name, line in COMMANDS.items()}
    for name in COMMANDS:
        for file in (*Path(name).rglob("*.json"), *Path(name).glob("*.csv")):
            keep(file)
commands = {name: {"exit": status, "keys": sorted(keys(document))} for name, (status, document, _) in printed.items()}
listing = {"names": {package: names(package) for package in PACKAGES}, "flags": flags(), "commands": commands}
(HERE / "interface.json").write_text(json.dumps(listing, indent=1) + "\n")
