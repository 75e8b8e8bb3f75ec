"""What `check` and `example` print."""

import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from rich.console import Console
from rich.table import Table

from ..studies.words import counted, listed, megawatts, money, percent, quantity
from .words import clean


def print_pairs(console: Console, pairs: Iterable[tuple[str, str]]) -> None:
    table = Table.grid(padding=(0, 2))
    table.add_column(style="bold", no_wrap=True)
    table.add_column(overflow="fold")
    for label, text in pairs:
        table.add_row(clean(label), clean(text))
    print_trimmed(console, table)


def print_trimmed(console: Console, renderable: Any, indent: int = 0) -> None:
    """Print without the trailing spaces that rich pads lines with, which spoil logs and pasted output."""
    from rich.text import Text

    for line in console.render_lines(renderable, console.options.update_width(console.width - indent), pad=False):
        text = Text.assemble(" " * indent, *((segment.text, segment.style or "") for segment in line))
        text.rstrip()
        console.print(text, soft_wrap=True)


def print_overview(console: Console, facts: Mapping[str, Any], warnings: int) -> None:
    print_pairs(console, _overview(facts))
    tail = f", with {counted(warnings, 'warning')}" if warnings else ""
    console.print(f"\n{clean(facts['study'])} is valid{tail}.", soft_wrap=True)


def _model(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    model, names = facts["problem"], facts["problem"]["first_stage"]
    yield "Model", f"{Path(facts['settings']['problem']['model']).name}, to be {model['sense']}imised"
    first = f"{counted(len(names), 'column')}, {model['integer_columns']:,} of them integer"
    first += f", and {counted(model['first_stage_rows'], 'row')}: {listed(names)}"
    yield "First stage", first if names else "none"
    yield "Recourse", f"{counted(model['recourse_columns'], 'column')} and {counted(model['recourse_rows'], 'row')}"


def _grid(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    network, candidates, settings = facts["network"], facts["candidates"], facts["settings"]
    parts = [counted(network["buses"], "bus", "buses"), counted(network["lines"], "line")]
    yield "Network", ", ".join(parts + [counted(network["islands"], "island")] * (network["islands"] > 1))
    fixed = f", and {megawatts(network['fixed_demand'])} fixed" if network["fixed_demand"] else ""
    yield "Demand", f"{megawatts(network['demand'])} in {counted(network['loads'], 'load')}{fixed}"
    capacity = "unlimited" if network["capacity"] is None else megawatts(network["capacity"])
    yield "Capacity", f"{capacity} in {counted(network['generators'], 'unit')}"
    circuits = f"{counted(candidates['circuits'], 'new circuit')}, which together cost {money(candidates['cost'])}"
    yield "Candidates", f"{candidates['count']:,}, for up to {circuits}" if candidates["count"] else "none"
    budget = settings["planning"]["budget"]
    hours = f"{settings['planning']['hours']:,g}"
    yield (
        "Planning",
        f"{'no budget' if budget is None else f'a budget of {money(budget)}'}; hourly costs count {hours}×",
    )


def _overview(facts: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    settings, (describe, amount) = facts["settings"], (_grid, megawatts) if facts["network"] else (_model, quantity)
    yield from describe(facts)
    yield "Uncertainty", _uncertainty(facts)
    given = settings["uncertainty"]["groups"]
    for index, group in enumerate(facts["groups"][:12]):
        yield f"  group {index}", _group(group, given[index] if given else {}, amount)
    if len(facts["groups"]) > 12:
        yield "", f"and {counted(len(facts['groups']) - 12, 'more group')}"
    solve = settings["solve"]
    limit = "" if solve["time_limit"] is None else f", within {solve['time_limit']:g} s"
    method = f"{_part(settings['strategy'])} on " if facts["parameters"] else ""
    method += ", ".join(filter(None, [_part(settings["backend"]), solve["formulation"]]))
    method += f", to a gap of {percent(solve['gap'])}{limit}"
    if settings["method"]["name"] != "ccg":
        method = f"{_part(settings['method'])}, with {method}"
    proof = ", then a try at a proof" if facts["provable"] else "; solve.certify can prove nothing for this set"
    yield "Method", method + proof * (solve["certify"] and bool(facts["parameters"]))


def _part(settings: Mapping[str, Any]) -> str:
    options = ", ".join(f"{key} = {value}" for key, value in settings.items() if key != "name" and value is not None)
    return settings["name"] + (f" ({options})" if options else "")


def _uncertainty(facts: Mapping[str, Any]) -> str:
    settings = facts["settings"]["uncertainty"]
    if not facts["parameters"]:
        return "none: the study is deterministic"
    shared = not settings["groups"] or not all(group["set"] for group in settings["groups"])
    text = f"{counted(facts['parameters'], 'parameter')}, {settings['set'] if shared else 'a set for each group'}"
    if facts["beta"] is not None:
        text += f", beta {facts['beta']:.4g}"
        text += f" (nominal confidence {settings['confidence']})" if settings["confidence"] else ""
    return text + ", to be calibrated" * (settings["calibrate"] and facts["beta"] is not None)


def _group(group: Mapping[str, Any], settings: Mapping[str, Any], amount: Callable[[float], str]) -> str:
    least, most = amount(group["least_std"]), amount(group["greatest_std"])
    spread = most if least == most else f"{least.removesuffix(' MW')} to {most}"
    parts = [listed(group["members"], 2), f"total mean {amount(group['total_mean'])}", f"std {spread}"]
    correlation = settings.get("correlation") or 0
    if settings.get("history"):
        parts.append(f"fitted to {Path(settings['history']).name}")
    elif isinstance(correlation, str):
        parts.append(f"correlation from {Path(correlation).name}")
    elif settings.get("std") is None and settings.get("relative_std") is None:
        parts.append("fitted to the scenarios")
    elif len(group["members"]) > 1:
        parts.append(f"correlation {correlation:g}")
    parts += [f"{key} {settings[key]}" for key in ("distribution", "set") if settings.get(key)]
    return "; ".join(parts)


def print_examples(console: Console, examples: Mapping[str, str]) -> None:
    print_pairs(console, examples.items())
    console.print("\nCopy one out with: gridhedge example NAME DIR")


def print_copied(console: Console, name: str, study: Path) -> None:
    command = f"gridhedge solve {shlex.quote(study.as_posix())}"
    console.print(clean(f"Copied {name} to {study.parent}. Next:\n  {command}"), soft_wrap=True)
