"""A study that has been read and checked, and the two questions that it answers."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

import numpy as np
from attrs import evolve, field, frozen
from threadpoolctl import threadpool_limits

from .. import core
from ..core import Backend, Deadline, InputError, Progress, SolverError, Strategy, UncertaintySet
from ..core.arrays import Floats, floats
from ..core.errors import Fault, warn
from ..grid.readers import read_plan
from ..grid.readers.text import FilePath
from ..grid.unmodelled import breaches
from ..uncertainty import Distribution
from .answer import Answer
from .failure import save_program
from .fingerprint import decisive_settings, digest
from .folder import RunFolder
from .folder_lock import reserved
from .plugins import Plugin
from .points import read_replay
from .saved_promise import read_promise
from .sets import SetBuilder
from .settings import Settings

if TYPE_CHECKING:
    from ..grid import ExpansionProblem

# Kept back from the time limit for writing the results.
_WRITING_SECONDS = 5.0


@frozen(eq=False, kw_only=True, repr=False)
class Study:
    """Made by `load_study`. It pickles, and reads no file again.

    `names` are the uncertain parameters in the order of every scenario, and `groups` the same by group.
    `distribution` has their full correlation and marginals, whatever the set. With nothing uncertain it is None,
    as are `uncertainty` and `beta`.
    """

    # First, so that unpickling runs the plug-ins before it meets their classes.
    _plugins: tuple[Plugin, ...] = field(alias="plugins")
    path: str
    settings: Settings
    problem: ExpansionProblem
    names: tuple[str, ...]
    groups: tuple[tuple[str, ...], ...]
    distribution: Distribution | None
    uncertainty: UncertaintySet | None
    beta: float | None
    strategy: Strategy
    backend: Backend
    _builder: SetBuilder | None = field(alias="builder")
    _data_digest: str = field(alias="data_digest")
    _reading_seconds: float = field(alias="reading_seconds")

    def __repr__(self) -> str:
        return f"<Study {self.path}: {self.problem.network.buses} buses, {len(self.names)} uncertain parameters>"

    @property
    def fingerprint(self) -> str:
        """A hash of the data and of the settings that decide the answer: not of paths, time limit or jobs."""
        return digest(self._data_digest, decisive_settings(self.settings))

    @property
    def files(self) -> tuple[str, ...]:
        """Every file that the study was read from."""
        network, uncertainty = self.settings.network, self.settings.uncertainty
        named = [self.path, network.case, network.candidates, network.generators]
        named += [uncertainty.scenarios, uncertainty.constraints]
        named += [name for group in uncertainty.groups for name in (group.correlation, group.history)]
        return tuple(dict.fromkeys(name for name in named if isinstance(name, str)))

    def with_beta(self, beta: float) -> Study:
        """The same study at another radius, and not calibrated."""
        if self._builder is None or self.beta is None:
            raise InputError("this study's set has no beta", self.path)
        uncertainty = evolve(self.settings.uncertainty, beta=float(beta), confidence=None, calibrate=False)
        settings = evolve(self.settings, uncertainty=uncertainty)
        return evolve(self, settings=settings, beta=float(beta), uncertainty=self._builder.build(beta))

    def deadline(self) -> Deadline:
        """A clock that starts now, with the time limit less the time that reading took."""
        limit = self.settings.solve.time_limit
        return Deadline(None if limit is None else limit - self._reading_seconds)

    def plan_from(self, plan: Any) -> Floats:
        """The circuits of each candidate, from a plan file, a mapping by name, an `Answer`, or such an array."""
        if isinstance(plan, Answer):
            if plan.result.plan is None:
                raise InputError(f"that run ended as {plan.status}, with no plan")
            plan = plan.plan
        if isinstance(plan, str | os.PathLike):
            try:
                return self.problem.plan_from(read_plan(self.settings.tables.path(plan)))
            except InputError as error:
                raise InputError(Fault(f.cause, f.file or str(plan), f.place) for f in error.faults) from None
        if not isinstance(plan, Mapping):
            candidates = self.problem.network.candidates.lines.names
            if np.shape(plan) != (len(candidates),):
                raise InputError(f"a plan maps names to circuits, or lists them for all {len(candidates)} candidates")
            plan = dict(zip(candidates, floats(plan).tolist(), strict=True))
        return self.problem.plan_from(plan)

    def read_points(self, path: FilePath) -> Floats:
        """The complete rows of a table with a column for each uncertain parameter, in the order of `names`."""
        return read_replay(path, self.settings, self.names, self.problem.network.parameters())

    def solve(
        self,
        *,
        out: FilePath | None = None,
        resume: bool = False,
        overwrite: bool = False,
        callback: Callable[[Progress], object] | None = None,
        deadline: Deadline | None = None,
    ) -> Answer:
        """Find the plan. At the time limit, or on Ctrl-C or SIGTERM, the answer holds the best so far.

        The folder `out` receives a checkpoint after every iteration, from which `resume` goes on, and then the
        results. `callback` is called after every iteration. `deadline` replaces `solve.time_limit`.
        """
        if resume and out is None:
            raise InputError("--resume needs --out, the folder of the run to go on with")
        started, clock = time.monotonic(), deadline or self.deadline()

        def solve_once(study: Study) -> Answer:
            def report(progress: Progress) -> None:
                if folder:
                    folder.record(study.beta, progress)
                if callback:
                    callback(progress)

            result = core.solve(
                *(study.problem, study.uncertainty, study.strategy, study.backend),
                callback=report,
                resume=folder.progress(study.beta) if folder else None,
                **study._arguments(clock),
            )
            return Answer(study, result)

        with self._running(clock, out, resume, overwrite) as folder:
            if folder:
                folder.begin()
                clock = clock.within(clock.remaining - min(_WRITING_SECONDS, 0.05 * clock.remaining))
            return self._finish(self._calibrated(solve_once, clock), started, folder)

    def evaluate(
        self, plan: Any, *, out: FilePath | None = None, overwrite: bool = False, deadline: Deadline | None = None
    ) -> Answer:
        """Find the worst case of a plan, given in any form that `plan_from` takes."""
        started, clock = time.monotonic(), deadline or self.deadline()
        circuits, saved = self.plan_from(plan), read_promise(plan, self)

        def evaluate_once(study: Study) -> Answer:
            result = core.evaluate(
                study.problem, circuits, study.uncertainty, study.strategy, study.backend, **study._arguments(clock)
            )
            budget = study.settings.planning.budget
            if budget is not None and result.investment_cost > budget * (1 + 1e-9):
                note = f"this plan's investment is above the study's budget of {budget:,.10g}"
                result = evolve(result, notes=(*result.notes, note))
            return Answer(study, result, given_plan=True, saved=saved)

        with self._running(clock, out, False, overwrite) as folder:
            return self._finish(self._calibrated(evaluate_once, clock), started, folder)

    @contextmanager
    def _running(
        self, deadline: Deadline, out: FilePath | None, resume: bool, overwrite: bool
    ) -> Iterator[RunFolder | None]:
        # On these small products more BLAS threads only compete with the solver, and change the last digits.
        with deadline.catching_ctrl_c(), reserved(out), threadpool_limits(limits=1, user_api="blas"):
            folder = None if out is None else RunFolder(out, self, resume=resume, overwrite=overwrite)
            try:
                yield folder
            except SolverError as error:
                if folder and error.program is not None:
                    error.add_note(save_program(error.program, folder.path))
                raise

    def _calibrated(self, answer_once: Callable[[Study], Answer], deadline: Deadline) -> Answer:
        if not self.settings.uncertainty.calibrate or self.beta is None:
            return answer_once(self)
        from .calibrate import calibrate

        answer, calibration = calibrate(self, answer_once, deadline)
        return evolve(answer, calibration=calibration)

    def _arguments(self, deadline: Deadline) -> dict[str, Any]:
        settings, prover = self.settings.solve, None
        if settings.certify:
            from ..strategies import Certify

            prover = Certify()
        return {"gap": settings.gap, "seed": settings.seed, "prover": prover, "deadline": deadline}

    def _finish(self, answer: Answer, started: float, folder: RunFolder | None) -> Answer:
        seconds = self._reading_seconds + time.monotonic() - started
        plan, operation = answer.result.plan, answer.operation
        broken = [] if plan is None or operation is None else breaches(self.problem.network, plan, operation.flows)
        result = evolve(answer.result, seconds=seconds, notes=(*answer.result.notes, *broken))
        answer = evolve(answer, result=result, unmodelled=tuple(broken))
        # The dispatch that was checked is the one that is shown, and is not solved for again.
        vars(answer)["operation"] = operation
        if folder:
            folder.finish(answer)
        for text in broken:
            warn(text)
        return answer
