"""A user's model as a program with names: from a file, or from the objects of PuLP 3.3 or 4."""

from __future__ import annotations

import gzip
import io
import math
import os
import zlib
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..backends.model_files import NamedProgram, parse_model
from ..core.arrays import entries, floats
from ..core.errors import InputError, warn
from ..core.programs.linear import LinearProgram
from ..tables import limits
from ..tables.text import FilePath, decode, listed, read_bytes, too_large

_SUFFIXES = (".lp", ".mps")
# Solvers take larger bounds for infinity.
_INFINITE = 1e20


def read_model(source: Any) -> NamedProgram:
    """From the path of an LP or MPS file, or from a PuLP model, whose later changes have no effect."""
    if isinstance(source, NamedProgram):
        return source
    if isinstance(source, str | os.PathLike):
        return _checked(_from_file(source), source)
    if not all(hasattr(source, name) for name in ("variables", "constraints", "objective", "sense")):
        raise InputError(f"a model is a PuLP LpProblem, or an LP or MPS file, and no {type(source).__name__}")
    return _checked(_from_pulp(source), "")


def _from_file(path: FilePath) -> NamedProgram:
    suffix = Path(Path(path).name.lower().removesuffix(".gz")).suffix
    if suffix not in _SUFFIXES:
        raise InputError("the name of a model must end in .lp or .mps, or in one of those and .gz", path)
    data = read_bytes(path)
    if data.startswith(b"\x1f\x8b"):
        try:
            data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(limits.FILE_BYTES + 1)
        except (OSError, EOFError, zlib.error) as error:
            raise InputError(f"cannot be unpacked: {error}", path) from None
        if len(data) > limits.FILE_BYTES:
            raise too_large("the unpacked model", path)
    # The code page of a comment does not matter.
    model = parse_model(decode(data, path, quiet=True), suffix, path)
    if not all(map(str.isascii, model.columns)):
        decode(data, path)
    program = model.program
    stray = (abs(program.matrix).sum(axis=0) == 0) & (program.cost == 0) & (program.lower != program.upper)
    if names := [model.columns[at] for at in np.flatnonzero(stray)]:
        warn(f"no row holds {listed(names)}, and nor does the objective; is a name misspelt?", path)
    return model


def _from_pulp(model: Any) -> NamedProgram:
    if model.has_sos() if hasattr(model, "has_sos") else model.sos1 or model.sos2:
        raise InputError("SOS constraints are not supported; state them with binary first-stage variables")
    variables, rows = list(model.variables()), list(model.constraints())
    position = {variable.name: at for at, variable in enumerate(variables)}
    terms = [(at, position[variable.name], value) for at, row in enumerate(rows) for variable, value in row.items()]
    cost, objective = np.zeros(len(variables)), model.objective
    for variable, value in () if objective is None else objective.items():
        cost[position[variable.name]] += value
    row, column, value = floats(terms).reshape(-1, 3).T
    program = LinearProgram(
        cost,
        entries(row.astype(int), column.astype(int), value, (len(rows), len(variables))),
        [_bound(row.getLb(), -math.inf) for row in rows],
        [_bound(row.getUb(), math.inf) for row in rows],
        [_bound(variable.lowBound, -math.inf) for variable in variables],
        [_bound(variable.upBound, math.inf) for variable in variables],
        [variable.cat != "Continuous" for variable in variables],
        0.0 if objective is None else float(objective.constant),
    )
    names = tuple(row.name or f"_C{at}" for at, row in enumerate(rows, 1))
    return NamedProgram(program, tuple(variable.name for variable in variables), names, model.sense == -1)


def _bound(value: float | None, none: float) -> float:
    return none if value is None else math.copysign(math.inf, value) if abs(value) >= _INFINITE else value


def _checked(model: NamedProgram, file: object) -> NamedProgram:
    program = model.program
    if twice := [name for name, count in Counter(model.columns).items() if count > 1]:
        raise InputError(f"several columns are called {listed(twice)}", file)
    if not math.isfinite(program.offset):
        raise InputError("the objective's constant is not a finite number", file)
    entry = program.matrix.tocoo()
    odd = ~np.isfinite(program.cost)
    odd[entry.col[~np.isfinite(entry.data)]] = True
    for names, bad, cause in (
        (model.columns, odd, "a cost or a coefficient of {} is not a finite number"),
        (model.columns, _empty(program.lower, program.upper), "no value lies within the bounds of {}"),
        (model.rows, _empty(program.row_lower, program.row_upper), "no value lies within the bounds of the row {}"),
    ):
        if bad.any():
            raise InputError(cause.format(listed([names[at] for at in np.flatnonzero(bad)])), file)
    return model


def _empty(lower: Any, upper: Any) -> Any:
    return ~(lower <= upper) | (lower == math.inf) | (upper == -math.inf)
