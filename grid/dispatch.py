"""The recourse of a plan: its dispatch in any scenario."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, floats
from ..core.backend import Backend
from ..core.condensed import CondensedProgram
from ..core.deadline import Deadline
from ..core.linear import ParametricProgram
from ..core.problem import Outcome, Recourse
from ..core.recourse import LinearRecourse
from ..core.reduced import ReducedRecourse
from ..core.sets import UncertaintySet
from .formulation import DispatchModel
from .network import Lines
from .probes import probes


@frozen(eq=False)
class Operation:
    """Dispatches, a row each: hourly cost, MW shed at each bus, and MW on each line.

    Where none is feasible the cost is infinite and the rest is NaN.
    """

    cost: Floats
    shed: Floats
    flows: Floats


class Dispatch(Recourse):
    """Least-cost operation of a fixed network. `lines` are the existing ones, then the new circuits."""

    def __init__(self, model: DispatchModel, backend: Backend, deadline: Deadline | None, tuned: bool) -> None:
        self._model = model
        self._solver = LinearRecourse(model.program, backend, deadline)
        if tuned and len(self._condensed.state_columns):
            shedding = np.arange(model.first_angle)[model.shed_columns]
            self._solver = ReducedRecourse(self._condensed, backend, deadline, spare=shedding)

    @property
    def lines(self) -> Lines:
        return self._model.lines

    @cached_property
    def _condensed(self) -> CondensedProgram:
        return self._model.condensed()

    def program(self) -> ParametricProgram:
        return self._model.program

    def condensed(self) -> CondensedProgram:
        return self._condensed

    def evaluate(self, point: Floats) -> Outcome:
        return self._solver.evaluate(point)

    def decisions(self, point: Floats) -> Floats | None:
        return self._solver.decisions(point)

    def always_feasible(self, uncertainty: UncertaintySet) -> bool:
        # More demand can be shed and more capacity left idle, so the least of each decides.
        least = -uncertainty.support(-np.eye(len(uncertainty.centre)))
        return self.decisions(least) is not None

    def costs(self, points: Floats) -> Floats:
        return self._solver.costs(floats(points))

    def operate(self, points: Floats) -> Operation:
        """Dispatch each row of `points`."""
        model = self._model
        cost, x = self._solver.solve_all(floats(points))
        shed = np.zeros((len(cost), model.supply.shape[0]))
        shed[:, model.loads] = x[:, model.shed_columns]
        shed[np.isinf(cost)] = np.nan
        return Operation(cost, shed, model.flows(x))

    def probes(self, point: Floats, uncertainty: UncertaintySet) -> Floats:
        x = self.decisions(point)
        if x is None:
            return super().probes(point, uncertainty)
        return probes(self._model, self._condensed, point, x, uncertainty)
