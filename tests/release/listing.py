"""Lists the public interface of whichever gridhedge is imported, and the commands whose JSON is kept."""

import dis
import inspect
import json
from enum import Enum
from importlib import import_module

from typer.main import get_command
from typer.testing import CliRunner

from gridhedge.cli.app import app

PACKAGES = ("backends", "cli", "core", "grid", "strategies", "studies", "studies.report", "uncertainty")
#: In order, from a folder that holds `study`. Those with `--out` wrote the files in `stored`.
COMMANDS = {
    "solved": "solve study --out solved",
    "calibrated": "solve study --out calibrated --set uncertainty.calibrate=true",
    "unfinished": "solve study --out unfinished --set solve.time_limit=0",
    "assessed": "assess study --plan solved/result.json --samples 200 --out assessed",
    "compared": "compare study --vary uncertainty.beta=1,2 --samples 20 --out compared",
    "evaluated": "evaluate study --plan solved/plan.csv",
    "checked": "check study",
    "refused": "check study --set uncertainty.beta=-1",
    "examples": "example",
    "copied": "example garver6 demo",
}


def command(line):
    """The exit status, the JSON and the messages of a command."""
    done = CliRunner().invoke(app, [*line.split(), "--json"], catch_exceptions=False)
    return done.exit_code, json.loads(done.stdout), done.stderr


def keys(document, prefix=""):
    """Every path through a JSON document, with all items of a list as one."""
    if isinstance(document, list):
        return {key for item in document for key in keys(item, f"{prefix}[]")}
    if not isinstance(document, dict):
        return set()
    return {key for name, value in document.items() for key in (f"{prefix}/{name}", *keys(value, f"{prefix}/{name}"))}


def flags():
    top = get_command(app)
    return {
        name: [flag for option in each.params for flag in (*option.opts, *option.secondary_opts)]
        for name, each in {"gridhedge": top, **top.commands}.items()
    }


def arguments(function):
    """As in a signature, with `=` after those that have a default, and `*` before those that must be named."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    marks = {"VAR_POSITIONAL": "...", "VAR_KEYWORD": "**", "KEYWORD_ONLY": "*"}
    return " ".join(marks.get(p.kind.name, "") + p.name + "=" * (p.default is not p.empty) for p in parameters)


def members(kind):
    """The public names of a class, among them the attributes that only its instances have."""
    ours = [base for base in kind.__mro__ if base.__module__.startswith("gridhedge")]
    names = {name for base in ours for name in (*vars(base), *inspect.get_annotations(base))}
    for base in ours:
        if code := getattr(vars(base).get("__init__"), "__code__", None):
            names.update(step.argval for step in dis.get_instructions(code) if step.opname == "STORE_ATTR")
    return sorted(name for name in names if not name.startswith("_"))


def names(package):
    """Each public name and member, with its arguments if it can be called."""
    module, found = import_module(f"gridhedge.{package}"), {}
    for name in module.__all__:
        value = getattr(module, name)
        is_class = inspect.isclass(value)
        found[name] = arguments(value) if callable(value) and not (is_class and issubclass(value, Enum)) else None
        for member in members(value) if is_class else ():
            method = getattr(value, member, None)
            found[f"{name}.{member}"] = arguments(method) if inspect.isroutine(method) else None
        if inspect.isabstract(value):
            found[f"{name} must define"] = " ".join(sorted(value.__abstractmethods__))
    return found
