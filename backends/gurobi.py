"""Gurobi through gurobipy."""

from __future__ import annotations

import os
import sys
import threading
from itertools import compress, pairwise
from typing import Any

import numpy as np
from attrs import frozen

from ..core.arrays import Floats, Sparse
from ..core.backend import Stop
from ..core.errors import InputError
from .licensed import TOLERANCES, Engine, Environment, Licensed, no_licence, package, too_large

# The statuses OPTIMAL, INFEASIBLE, INF_OR_UNBD, UNBOUNDED, TIME_LIMIT and INTERRUPTED.
_STOPS = {2: Stop.OPTIMAL, 3: Stop.INFEASIBLE, 4: Stop.UNBOUNDED, 5: Stop.UNBOUNDED, 9: Stop.LIMIT, 11: Stop.LIMIT}
_PRIMAL, _DUAL = 0, 1

# Each environment may take a seat of the licence, so all models that a thread makes share one.
_thread = threading.local()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=lambda: vars(_thread).clear())


def _environment(gurobipy: Any) -> Environment:
    if not hasattr(_thread, "environment") or _thread.environment.lost:
        try:
            # Only an environment that has not started can be kept from printing the licence.
            handle = gurobipy.Env(empty=True)
            handle.setParam("OutputFlag", 0)
            handle.start()
        except gurobipy.GurobiError as error:
            raise no_licence("Gurobi", error) from None
        _thread.environment = Environment(handle)
    return _thread.environment


class _Engine(Engine):
    """Gurobi's rows have one side. A row that is ever ranged becomes an equation, with a column for its value."""

    name = "Gurobi"

    def __init__(self, careful: bool) -> None:
        self._api = package("gurobipy", "gurobi")
        self.environment, self.errors = _environment(self._api), (self._api.GurobiError,)
        self._columns: list[Any] = []
        self._rows: list[Any] = []
        self._values: dict[int, Any] = {}
        self._integer = False
        settings = dict.fromkeys(("FeasibilityTol", "OptimalityTol", "IntFeasTol"), TOLERANCES[careful])
        settings |= {"Threads": 1, "MIPGapAbs": 0.0} | ({"Presolve": 0, "NumericFocus": 2} if careful else {})
        with self.environment.lock:
            try:
                self._model = self._api.Model(env=self.environment.handle)
            except self._api.GurobiError as error:
                raise no_licence(self.name, error) from None
            for setting in settings.items():
                self._model.setParam(*setting)

    def add_rows(self, rows: Sparse) -> None:
        starts, entries, at = (
            rows.indptr.tolist(),
            rows.data.tolist(),
            [self._columns[j] for j in rows.indices.tolist()],
        )
        for first, last in pairwise(starts):
            self._rows.append(self._model.addLConstr(self._api.LinExpr(entries[first:last], at[first:last]), "<", 0.0))

    def add_columns(self, columns: Sparse) -> None:
        starts, entries = columns.indptr.tolist(), columns.data.tolist()
        at = [self._rows[i] for i in columns.indices.tolist()]
        for first, last in pairwise(starts):
            self._columns.append(self._model.addVar(column=self._api.Column(entries[first:last], at[first:last])))

    def _set(self, attribute: str, items: list[Any], values: Any) -> None:
        if items:
            self._model.setAttr(attribute, items, values.tolist())

    def set_bounds(self, which: list[int], lower: Floats, upper: Floats) -> None:
        columns = [self._columns[j] for j in which]
        self._set("LB", columns, lower)
        self._set("UB", columns, upper)

    def set_row_bounds(self, which: list[int], lower: Floats, upper: Floats) -> None:
        for i in compress(which, np.isfinite(lower) & np.isfinite(upper) & (lower < upper)):
            if i not in self._values:
                self._values[i] = self._model.addVar(column=self._api.Column([-1.0], [self._rows[i]]))
        ranged, above = np.array([i in self._values for i in which]), np.isfinite(lower)
        rows, values = [self._rows[i] for i in which], [self._values[i] for i in compress(which, ranged)]
        self._set("Sense", rows, np.where(ranged | (lower == upper), "=", np.where(above, ">", "<")))
        self._set("RHS", rows, np.where(ranged, 0.0, np.where(above, lower, upper)))
        self._set("LB", values, lower[ranged])
        self._set("UB", values, upper[ranged])

    def set_cost(self, which: list[int], cost: Floats) -> None:
        self._set("Obj", [self._columns[j] for j in which], cost)

    def set_search(self, integers: list[int], offset: float, gap: float, start: Floats | None) -> None:
        columns, self._integer = [self._columns[j] for j in integers], True
        self._set("VType", columns, np.full(len(columns), "I"))
        self._model.ObjCon = offset
        self._model.setParam("MIPGap", gap)
        if start is not None:
            self._set("Start", columns, start)

    def optimize(self, seconds: float, primal: bool) -> tuple[Stop, str]:
        model = self._model
        model.setParam("TimeLimit", seconds)
        if not self._integer:
            model.setParam("Method", _PRIMAL if primal else _DUAL)
        model.optimize()
        return _STOPS.get(model.Status, Stop.FAILED), f"status {model.Status}"

    def cancel(self) -> None:
        self._model.terminate()

    def point(self) -> list[float] | None:
        return self._model.getAttr("X", self._columns) if self._model.SolCount else None

    def duals(self) -> list[float]:
        return self._model.getAttr("Pi", self._rows) if self._rows else []

    def bound(self) -> float:
        return getattr(self._model, "ObjBound", -np.inf)

    def licence_fault(self, error: Exception) -> InputError | None:
        code, codes = getattr(error, "errno", None), self._api.GRB.Error
        if code == codes.SIZE_LIMIT_EXCEEDED:
            return too_large(self.name, len(self._rows), len(self._columns) + len(self._values))
        return no_licence(self.name, error) if code == codes.NO_LICENSE else None


@frozen
class Gurobi(Licensed):
    """The Gurobi solver, from the extra `gurobi`. Without a licence of your own it solves only small models."""

    _engine = _Engine
