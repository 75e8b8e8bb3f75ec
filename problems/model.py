"""A two-stage problem that keeps the names of the model that it was made from."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from itertools import islice
from numbers import Real
from typing import Any

import numpy as np
from attrs import field, frozen

from ..backends.model_files import NamedProgram
from ..core.arrays import Floats, Indices
from ..core.backend import Backend, Limits
from ..core.errors import Fault, Faults, InputError, suggestion
from ..core.programs.elastic import FEASIBILITY, elastic
from ..core.twostage import TwoStageProblem
from ..tables import limits
from .selection import selected
from .sources import read_model
from .stages import Stages, matrices, stages_of

# In working units, ten times what solvers allow themselves, so that every plan of theirs is taken back.
_TOLERANCE = 10 * FEASIBILITY
# Of a continuous value: what is lost when it is written with seven digits.
_DIGITS = 1e-6


@frozen(eq=False, init=False, repr=False)
class ModelProblem(TwoStageProblem):
    """From a PuLP model, or an LP or MPS file, that holds the deterministic problem.

    `first_stage` and `uncertain` give columns by variables, names or globs. An uncertain one is fixed by its bounds at
    its mean. All others are recourse. Like every `Problem` this one is minimised, so if `sense` is "max" its costs are
    the negative of the model's objective; a study turns them back.
    """

    model: NamedProgram = field(kw_only=True)
    stages: Stages = field(kw_only=True)

    def __init__(self, model: Any, first_stage: Any, uncertain: Any = ()) -> None:
        model = read_model(model)
        stages = stages_of(model, selected(first_stage, model), selected(uncertain, model))
        self.__attrs_init__(*matrices(model, stages), model=model, stages=stages)  # pyright: ignore[reportAttributeAccessIssue]

    def __repr__(self) -> str:
        first, second, size = map(len, (self.stages.first, self.stages.second, self.stages.parameters))
        return f"<ModelProblem: {first} first-stage columns, {second} of recourse, {size} uncertain parameters>"

    @property
    def sense(self) -> str:
        return "max" if self.model.maximise else "min"

    @property
    def names(self) -> tuple[str, ...]:
        """The uncertain parameters, in the order of a scenario."""
        return self._names(self.stages.parameters)

    @property
    def mean(self) -> Floats:
        """Their values in the model."""
        return self.model.program.lower[self.stages.parameters]

    @property
    def plan_names(self) -> tuple[str, ...]:
        return self._names(self.stages.first)

    def _names(self, columns: Indices) -> tuple[str, ...]:
        return tuple(self.model.columns[at] for at in columns)

    def named(self, plan: Floats) -> dict[str, float]:
        """The nonzero values of a plan, with all their digits."""
        values = zip(self.plan_names, np.asarray(plan).tolist(), self.first_stage.integer, strict=True)
        return {name: round(value) if whole else value for name, value, whole in values if value}

    def plan_from(self, values: Mapping[Any, float]) -> Floats:
        """The plan with these values, by name or variable, and 0 elsewhere, if the first stage allows it."""
        position, first = {name: at for at, name in enumerate(self.plan_names)}, self.first_stage
        plan, faults = np.zeros(first.columns), Faults()
        for key, value in values.items():
            if len(faults.found) == limits.FAULTS:
                break
            if (name := getattr(key, "name", key)) not in position:
                near = "" if name in self.model.columns else suggestion(str(name), position)
                faults.add(f"there is no first-stage column {name!r}{near}")
            elif not isinstance(value, Real) or not abs(value) <= limits.LARGEST:
                faults.add(f"{name} must be a finite number, not {value!r:.60}")
            else:
                plan[position[name]] = value
        faults.raise_if_any()
        if causes := list(islice(self.breaches(plan), limits.FAULTS)):
            raise InputError(map(Fault, causes))
        return np.where(first.integer, np.round(plan), np.clip(plan, first.lower, first.upper)) + 0.0

    def breaches(self, plan: Floats) -> Iterator[str]:
        """The bounds, integrality and first-stage rows that a plan breaks."""
        first, stages, names, whole = self.first_stage, self.stages, self.plan_names, self.first_stage.integer
        for at in np.flatnonzero(whole & (np.abs(plan - np.round(plan)) > _TOLERANCE)):
            yield f"{names[at]} must be a whole number, not {plan[at]:.10g}"
        plan = np.where(whole, np.round(plan), plan)
        written = _DIGITS * np.abs(plan) * ~whole
        units = np.broadcast_to(stages.scaling.column_units, len(self.model.columns))[stages.first]
        for at, cause in _beyond(plan, first.lower, first.upper, _TOLERANCE * units + written):
            yield f"{names[at]} {cause}"
        plan = np.clip(plan, first.lower, first.upper)
        slack = _TOLERANCE * self._row_units(stages.first_rows) + abs(first.matrix) @ written
        for at, cause in _beyond(first.matrix @ plan, first.row_lower, first.row_upper, slack):
            yield f"the row {self.model.rows[stages.first_rows[at]]} {cause}"

    def _row_units(self, rows: Indices) -> Floats:
        return np.broadcast_to(self.stages.scaling.row_units, len(self.model.rows))[rows]

    def decisions(self, plan: Floats, point: Floats, backend: Backend) -> dict[str, float] | None:
        """The nonzero values of a best recourse in a scenario; None if none is feasible."""
        if (found := self.recourse(plan, backend).decisions(point)) is None:
            return None
        values = zip(self._names(self.stages.second), found.tolist(), strict=False)
        return {name: value for name, value in values if value}

    def broken_rows(self, plan: Floats, point: Floats, backend: Backend) -> dict[str, float]:
        """By how much rows are missed, in one of the recourses that come nearest to being feasible."""
        rows, used, relaxed = self.stages.second_rows, self.link @ plan, elastic(self.recourse_program).at(point)
        model, program = backend.load(relaxed), self.recourse_program.at(point)
        model.set_row_bounds(relaxed.row_lower - used, relaxed.row_upper - used)
        if (found := model.solve(Limits()).x) is None:
            return {}
        level = program.matrix @ found[: program.columns] + used
        missed = np.maximum(program.row_lower - level, level - program.row_upper)[: len(rows)]
        broken = np.flatnonzero(missed > FEASIBILITY * self._row_units(rows))
        return {self.model.rows[rows[at]]: float(missed[at]) for at in broken}


def _beyond(values: Floats, lower: Floats, upper: Floats, slack: Floats) -> Iterator[tuple[int, str]]:
    for at in np.flatnonzero(np.maximum(lower - values, values - upper) > slack).tolist():
        side, bound = ("least", lower[at]) if values[at] < lower[at] else ("most", upper[at])
        exact = math.isclose(lower[at], upper[at])
        yield at, f"comes to {values[at]:.10g}, and must be {'' if exact else f'at {side} '}{bound + 0.0:.10g}"
