"""The solvers inside OR-Tools: GLOP, as a live model, and SCIP by default."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from attrs import field, frozen
from scipy import sparse

from ..core.backend import Backend, Limits, Model, Solution, Stop
from ..core.deadline import Deadline
from ..core.errors import InputError, Stopped, suggestion
from ..core.programs.linear import LinearProgram
from .answers import answer, is_sure
from .cbc import without_free_columns
from .cold import solve_cold, tidied
from .ranges import is_ordinary, suits_cbc
from .worker import run_apart

_CONTINUOUS, _INTEGER = ("GLOP", "CLP"), ("SCIP", "CBC")
# These take over Ctrl-C and cannot be cancelled, so they run in a process of their own.
_APART = ("CLP", "CBC")
# A continuous solve with more entries than this may take long enough that Ctrl-C must be able to reach it.
_WATCHED_ENTRIES = 5_000
# On expansion masters, aggregation cuts and restarts cost far more time than they save.
_SCIP_SETTINGS = "misc/catchctrlc = FALSE\nseparating/aggregation/freq = -1\npresolving/maxrestarts = 0"


def _engines(solver: object) -> str:
    names = str(solver).upper().replace("+", " ").replace(",", " ").split()
    for name in names or [""]:
        if name not in _CONTINUOUS + _INTEGER:
            raise InputError(
                f"{name!r} is not a solver of the ortools backend: it has GLOP and CLP for continuous programs, and "
                f"SCIP and CBC for integer ones{suggestion(name, _CONTINUOUS + _INTEGER)}"
            )
    chosen = [[name for name in kind if name in names] or kind[:1] for kind in (_CONTINUOUS, _INTEGER)]
    if any(len(kind) > 1 for kind in chosen):
        raise InputError(f"{solver!r} names two solvers for the same kind of program; name one of each, as in CLP+CBC")
    return "+".join(kind[0] for kind in chosen)


@frozen
class OrTools(Backend):
    """`solver` names the engine for continuous programs (GLOP, CLP), for integer ones (SCIP, CBC), or both: CLP+CBC."""

    solver: str = field(default="GLOP+SCIP", converter=_engines)

    @property
    def warm_start(self) -> bool:  # pyright: ignore[reportIncompatibleVariableOverride]
        return self.solver.startswith("GLOP")

    def solve(self, program: LinearProgram, limits: Limits) -> Solution:
        return solve_cold(self._attempt, program, limits)

    def load(self, program: LinearProgram) -> Model:
        return _LiveModel(self, program) if self.warm_start and not program.integer.any() else Model(self, program)

    def _attempt(self, program: LinearProgram, limits: Limits, careful: bool) -> Solution:
        name = self.solver.split("+")[int(program.integer.any())]
        # This CBC also ignores any gain below 1e-5, and cannot be told otherwise.
        if name == "CBC" and not (suits_cbc(program) and (np.abs(program.cost[program.cost != 0]) >= 1).all()):
            name = "SCIP"
        if name not in _APART:
            found = _Engine(name, program).run(limits, presolve=not careful)
            if not (careful and name == "GLOP" and found.stop is Stop.FAILED):
                return found
            # GLOP gives up where tiny entries meet large costs, and CLP mostly does not.
            name = "CLP"
        return without_free_columns(
            lambda given: run_apart(limits.deadline, _run_alone, name, given, limits.gap, careful), program
        )


def _run_alone(name: str, program: LinearProgram, gap: float, careful: bool, seconds: float) -> Solution:
    return _Engine(name, program).run(Limits(deadline=Deadline(seconds), gap=gap), presolve=not careful)


class _LiveModel(Model):
    """Hands GLOP only what has changed. Without presolve, it starts from its last basis."""

    _engine: _Engine | None = None

    def reset(self) -> None:
        self._engine = None

    def run(self, limits: Limits) -> Solution:
        program = tidied(self.program, limits)
        if isinstance(program, Solution):
            return program
        if not is_ordinary(program):
            return self.backend.solve(program, limits)
        engine, self._engine = self._engine or _Engine("GLOP", program), None
        engine.update(program)
        solution = engine.run(limits, presolve=False)
        if solution.stop in (Stop.OPTIMAL, Stop.INFEASIBLE):
            self._engine = engine
        # The dual simplex method proves infeasibility; any other trouble is looked into from cold.
        sure = solution.stop is Stop.OPTIMAL and is_sure(program, solution)
        return (
            solution if sure or solution.stop in (Stop.INFEASIBLE, Stop.LIMIT) else self.backend.solve(program, limits)
        )


class _Engine:
    """One MPSolver, and the tidied program that it holds."""

    def __init__(self, name: str, program: LinearProgram) -> None:
        from ortools.linear_solver import pywraplp
        from ortools.linear_solver.python import model_builder_helper

        # Loading drops free rows, which would shift the duals, so they are freed afterwards.
        free = np.isinf(program.row_lower) & np.isinf(program.row_upper)
        builder: Any = model_builder_helper.ModelBuilderHelper()
        builder.fill_model_from_sparse_data(
            *(program.lower, program.upper, program.cost, np.where(free, 0.0, program.row_lower), program.row_upper),
            sparse.csr_matrix(program.matrix),
        )
        builder.set_objective_offset(program.offset)
        for j in np.flatnonzero(program.integer).tolist():
            builder.set_var_integrality(j, True)
        self.name, self.program = name, program
        self.solver: Any = pywraplp.Solver.CreateSolver(name)
        proto = model_builder_helper.to_mpmodel_proto(builder)
        self.refusal: str = self.solver.LoadModelFromProto(proto) if self.solver else f"it was built without {name}"
        for i in [] if self.refusal else np.flatnonzero(free).tolist():
            self.solver.constraint(i).SetLb(-math.inf)

    def update(self, new: LinearProgram) -> None:
        """Move to a program with other bounds and costs, and perhaps more rows and columns."""
        old, solver = self.program, self.solver
        if self.refusal or new is old:
            return
        for j in range(old.columns, new.columns):
            solver.Objective().SetCoefficient(solver.NumVar(new.lower[j], new.upper[j], ""), new.cost[j])
        for i in range(old.rows, new.rows):
            solver.Constraint(new.row_lower[i], new.row_upper[i])
        if new.matrix.shape != old.matrix.shape:
            entries, columns, rows = new.matrix.tocoo(), solver.variables(), solver.constraints()
            added = (entries.row >= old.rows) | (entries.col >= old.columns)
            for i, j, value in zip(*(part[added].tolist() for part in (*entries.coords, entries.data)), strict=True):
                rows[i].SetCoefficient(columns[j], value)

        def changed(*names: str) -> list[int]:
            differs = [getattr(old, name) != getattr(new, name)[: len(getattr(old, name))] for name in names]
            return np.flatnonzero(np.any(differs, axis=0)).tolist()

        for j in changed("lower", "upper"):
            solver.variable(j).SetBounds(new.lower[j], new.upper[j])
        for i in changed("row_lower", "row_upper"):
            solver.constraint(i).SetBounds(new.row_lower[i], new.row_upper[i])
        for j in changed("cost"):
            solver.Objective().SetCoefficient(solver.variable(j), new.cost[j])
        self.program = new

    def run(self, limits: Limits, presolve: bool) -> Solution:
        from ortools.linear_solver import linear_solver_pb2

        options = None if self.refusal else self._options(limits, presolve)
        if self.refusal:
            return Solution(Stop.FAILED, message=f"OR-Tools refused the model: {self.refusal}")
        program, solver, deadline = self.program, self.solver, limits.deadline
        integer = program.integer.any()
        if integer or program.matrix.nnz > _WATCHED_ENTRIES:
            try:
                status = deadline.watch(lambda: solver.Solve(options), solver.InterruptSolve)
            except Stopped:
                return Solution(Stop.LIMIT)
        else:
            status = solver.Solve(options)
        # The solver's clock may run out a little before ours, and a solver that was cut short may claim anything.
        late = deadline.remaining < 0.05
        if status == solver.OPTIMAL or (status == solver.FEASIBLE and integer):
            found = linear_solver_pb2.MPSolutionResponse()
            solver.FillSolutionResponseProto(found)
            stop = Stop.OPTIMAL if status == solver.OPTIMAL else Stop.LIMIT
            if stop is Stop.LIMIT and math.isinf(deadline.remaining):
                return Solution(Stop.FAILED, message=f"{self.name} gave up, with no time limit")
            # When CBC is stopped, its bound may be the value of an LP that was cut short.
            trusted = integer and (stop is Stop.OPTIMAL or self.name != "CBC")
            bound = solver.Objective().BestBound() if trusted else -math.inf
            return answer(program, stop, found.variable_value, bound if bound > -1e19 else -math.inf, found.dual_value)
        if late:
            return Solution(Stop.LIMIT)
        stop = {solver.INFEASIBLE: Stop.INFEASIBLE, solver.UNBOUNDED: Stop.UNBOUNDED}.get(status, Stop.FAILED)
        return Solution(stop, message=f"{self.name} ended with status {status}")

    def _options(self, limits: Limits, presolve: bool) -> Any:
        from ortools.linear_solver import pywraplp

        solver, remaining = self.solver, limits.deadline.remaining
        # A limit of 0 means none.
        solver.SetTimeLimit(math.ceil(1000 * remaining) + 1 if remaining < 1e9 else 0)
        options: Any = pywraplp.MPSolverParameters()
        if self.name != "CBC":
            options.SetIntegerParam(options.PRESOLVE, options.PRESOLVE_ON if presolve else options.PRESOLVE_OFF)
        if self.name in _INTEGER:
            options.SetDoubleParam(options.RELATIVE_MIP_GAP, limits.gap)
        elif not presolve:
            options.SetIntegerParam(options.LP_ALGORITHM, options.DUAL)
        if self.name == "GLOP":
            # It can cycle for ever. A solve that takes this long has failed, and is tried another way.
            most = 10_000 + 50 * (self.program.rows + self.program.columns)
            if not solver.SetSolverSpecificParametersAsString(f"max_number_of_iterations: {most}"):
                self.refusal = "GLOP does not know a setting"
        if self.name == "SCIP":
            if not solver.SetSolverSpecificParametersAsString(_SCIP_SETTINGS):
                self.refusal = "SCIP does not know a setting"
            if not presolve:
                options.SetDoubleParam(options.PRIMAL_TOLERANCE, 1e-9)
            if limits.start is not None:
                columns = [solver.variable(j) for j in np.flatnonzero(self.program.integer).tolist()]
                solver.SetHint(columns, np.round(limits.start).tolist())
        return options
