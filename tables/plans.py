"""Plan files: JSON with a `plan` key, or a table of names with circuits or values."""

from __future__ import annotations

import json
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import Faults, InputError
from . import limits
from .columns import read_table
from .summaries import check_labelled_total
from .table import raise_some
from .table_path import TablePath
from .text import FilePath, decode, read_bytes, shown

_COUNT = f"a whole number from 0 to {limits.CIRCUITS}"


def _is_count(value: object) -> bool:
    if isinstance(value, bool) or not isinstance(value, int | float):
        return False
    return 0 <= value <= limits.CIRCUITS and abs(value - round(value)) < 1e-6


def parse_json(text: str, file: object) -> Any:
    """JSON in which no object repeats a key."""

    def unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            raise InputError(
                f"the key {shown(Counter(key for key, _ in pairs).most_common(1)[0][0])} is repeated", file
            )
        return found

    try:
        return json.loads(text, object_pairs_hook=unique)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"not valid JSON: {error.msg}", file, f"line {error.lineno}, column {error.colno}") from None
    except (RecursionError, ValueError):
        raise InputError("the JSON is nested too deeply, or holds a number that is too long", file) from None


def _json_plan(path: FilePath, what: str, example: str) -> dict[str, Any] | None:
    """None if the file is a table."""
    if ".xls" in Path(path).name.lower():
        return None
    data = read_bytes(path)
    if Path(path).suffix.lower() != ".json" and data.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] != b"{":
        return None
    document = parse_json(decode(data, path, encoding=TablePath.of(path).encoding), path)
    plan = document.get("plan") if isinstance(document, dict) else None
    if not isinstance(plan, dict):
        raise InputError(f'expected a "plan" key that maps names to {what}, such as {{"plan": {{{example}}}}}', path)
    return plan


def _counts(plan: dict[str, Any], file: FilePath) -> dict[str, int]:
    faults = Faults()
    for name, count in plan.items():
        if not _is_count(count):
            faults.add(f"the circuits of {shown(name)} must be {_COUNT}, not {json.dumps(count)[:60]}", file, "plan")
    raise_some(faults)
    return {name: round(count) for name, count in plan.items()}


def read_plan(path: FilePath) -> dict[str, int]:
    """The circuits to build, by candidate name, from any JSON with a `plan` key or a table of name, circuits."""
    if (plan := _json_plan(path, "circuits", '"2-6": 3')) is not None:
        return _counts(plan, path)
    table = read_table(path, ("name", "circuits"), quiet=True)
    faults = Faults()
    names = table.names("name", faults)
    values = table.numbers(["circuits"], faults)
    check_labelled_total(table, values[:, 0], names)
    counts = values[:, 0].tolist()
    for row, count in enumerate(counts):
        if not np.isnan(count) and not _is_count(count):
            faults.add(f"must be {_COUNT}, not {count:g}", table.file, table.place(row, "circuits"))
    raise_some(faults)
    return {name: round(count) for name, count in zip(names, counts, strict=True)}


def read_values(path: FilePath) -> dict[str, Any]:
    """As `read_plan`, for a table of name, value. The caller judges the values of a JSON file."""
    if (plan := _json_plan(path, "values", '"x": 2.5')) is not None:
        return plan
    table, faults = read_table(path, ("name", "value"), quiet=True), Faults()
    names, values = table.names("name", faults), table.numbers(["value"], faults)
    raise_some(faults)
    # The apostrophe that keeps a spreadsheet from running a name as a formula.
    return {re.sub(r"^'(?=[=+@-])", "", name): value for name, value in zip(names, values[:, 0].tolist(), strict=True)}
