"""Splits a deterministic model into its two stages, and refuses by name what does not fit them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from attrs import evolve, frozen

from ..backends.model_files import NamedProgram
from ..core.arrays import Flags, Indices, Sparse, entries, indices, stacked, zeros
from ..core.errors import Fault, InputError, warn
from ..core.programs.linear import LinearProgram, ParametricProgram
from ..core.programs.scaling import Scaling, scaling_of
from ..tables.text import listed
from .rays import unbounded_columns


@frozen(eq=False)
class Stages:
    """The positions in the model of each stage's columns and rows, and the model's working units."""

    first: Indices
    parameters: Indices
    second: Indices
    first_rows: Indices
    second_rows: Indices
    scaling: Scaling


def _named(names: Sequence[str], which: Flags | Indices) -> str:
    return listed([names[int(at)] for at in np.arange(len(names))[which]])


def unfit_parameters(model: NamedProgram, first: Sequence[int], parameters: Sequence[int]) -> Iterator[str]:
    """Why these columns cannot stand for uncertain parameters."""
    program, chosen = model.program, indices(parameters)
    decided = np.isin(chosen, first)
    if decided.any():
        yield f"{_named(model.columns, chosen[decided])} cannot be both uncertain and decided in the first stage"
    if len(loose := chosen[(program.lower != program.upper)[chosen] & ~decided]):
        yield (
            f"an uncertain parameter must be fixed by its bounds at its mean, unlike {_named(model.columns, loose)};"
            " the cost or the coefficients of a decision cannot be uncertain"
        )


def stages_of(model: NamedProgram, first: Sequence[int], parameters: Sequence[int]) -> Stages:
    program, position = model.program, np.arange(model.program.columns)
    early, uncertain, fixed = np.isin(position, first), np.isin(position, parameters), program.lower == program.upper
    late, size = ~early & ~uncertain, abs(program.matrix)
    bounded = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)

    def holding(columns: Flags) -> Flags:
        return bounded & (size @ (1.0 * columns) > 0)

    causes = list(unfit_parameters(model, first, parameters))
    if (whole := late & program.integer & ~(fixed & (program.lower == np.round(program.lower)))).any():
        causes.append(
            f"the recourse must be continuous, but has the integer {_named(model.columns, whole)};"
            " decide them in the first stage, or relax them"
        )
    if not causes and (idle := holding(uncertain) & ~holding(early | (late & ~fixed))).any():
        causes.append(
            f"no decision stands beside the uncertain parameters in the row {_named(model.rows, idle)};"
            " a limit on the parameters belongs to the uncertainty set"
        )
    if (void := ~holding(position >= 0) & ((program.row_lower > 0) | (program.row_upper < 0))).any():
        causes.append(f"the row {_named(model.rows, void)} has no column, and can never hold")
    scaling = scaling_of(ParametricProgram(program, zeros(program.rows, 0)), np.zeros(0))
    if causes := causes or list(_unbounded(model, scaling, early, late)):
        raise InputError(map(Fault, causes))
    if (unused := uncertain & (size.sum(axis=0) == 0) & (program.cost == 0)).any():
        warn(f"no row holds {_named(model.columns, unused)}, and nor does the objective, so nothing depends on it")
    later = holding(~early)
    where = map(np.flatnonzero, (late, holding(early) & ~later, later))
    return Stages(np.flatnonzero(early), indices(parameters), next(where), next(where), next(where), scaling)


def _minimised(model: NamedProgram) -> LinearProgram:
    program = model.program
    return evolve(program, cost=0.0 - program.cost, offset=0.0 - program.offset) if model.maximise else program


def _unbounded(model: NamedProgram, scaling: Scaling, early: Flags, late: Flags) -> Iterator[str]:
    program, way = scaling.program(_minimised(model)), "rises" if model.maximise else "falls"
    for what, free in (("recourse", late), ("problem", early | late)):
        if len(ray := unbounded_columns(program, free)):
            names = _named(model.columns, ray)
            yield f"the {what} is unbounded: the objective {way} without limit along {names}; add a bound or a row"
            return


def matrices(model: NamedProgram, stages: Stages) -> tuple[LinearProgram, ParametricProgram, Sparse]:
    """The first stage, with the objective's constant; the recourse; and the link. Both stages minimise."""
    program, first, rows = _minimised(model), stages.first, stages.second_rows

    def part(rows: Indices, columns: Indices) -> LinearProgram:
        bounds = program.row_lower[rows], program.row_upper[rows], program.lower[columns], program.upper[columns]
        return LinearProgram(program.cost[columns], program.matrix[rows][:, columns], *bounds)

    plan = evolve(part(stages.first_rows, first), integer=program.integer[first], offset=program.offset)
    base, shift = part(rows, stages.second), -program.matrix[rows][:, stages.parameters]
    # A parameter in the objective gets a free column with its cost, and a row that ties the two.
    priced = np.flatnonzero(program.cost[stages.parameters])
    count, each, endless = len(priced), np.arange(len(priced)), np.full(len(priced), np.inf)
    base = base.with_columns(program.cost[stages.parameters[priced]], -endless, endless)
    ties = entries(each, len(stages.second) + each, 1.0, (count, base.columns))
    base = base.with_rows(ties, np.zeros(count), np.zeros(count))
    shift = stacked(shift, entries(each, priced, 1.0, (count, len(stages.parameters))))
    if not base.columns:
        base = base.with_columns([0.0], [0.0], [0.0])
    return plan, ParametricProgram(base, shift), stacked(program.matrix[rows][:, first], zeros(count, len(first)))
