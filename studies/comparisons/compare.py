"""Solves and assesses every combination of some settings."""

from __future__ import annotations

import math
import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import partial
from typing import Any

from attrs import evolve

from ...core.deadline import Deadline
from ...core.errors import GridhedgeError, InputError, InputWarning, Stopped, warn
from ...core.result import Status
from ...core.signals import abandonable
from ...risk.parallel import OnProgress, cores, run_tasks
from ...risk.sampling import check_samples
from ...risk.statistics import cost_curve
from ..answer import Answer
from ..assessment import assess
from ..loading import load_study
from ..report.statements import verdict
from ..store.lock import reserved
from ..store.output import plain
from ..study import Study
from .comparison import Comparison
from .folder import ComparisonFolder
from .runs import FAILED, Run
from .vary import combinations_of

# Buses and candidates above which one run outlasts the start of a worker.
_SMALL = 60


def compare(
    path: str | os.PathLike[str],
    vary: Mapping[str, Iterable[Any]],
    overrides: Mapping[str, Any] | None = None,
    plugins: Sequence[str | os.PathLike[str]] = (),
    *,
    samples: int = 10_000,
    out: str | os.PathLike[str] | None = None,
    overwrite: bool = False,
    scheduler: str | None = None,
    progress: OnProgress | None = None,
) -> Comparison:
    """Solve the study for every combination of the values in `vary`, by dotted key, and assess each plan.

    Runs that share a distribution and a seed see the same samples. A run that fails is a row with its reason. With
    `out`, each finished run is kept there and not done again, and the tables, pictures and report are written. At
    Ctrl-C or SIGTERM the runs so far are returned. `progress(done, total)` counts runs.
    """
    check_samples(samples)
    combinations = combinations_of(vary)
    with abandonable():
        jobs, studies = _load_all(path, combinations, overrides or {}, plugins, scheduler is not None)
    deadline = Deadline()
    with deadline.catching_ctrl_c(), reserved(out):
        folder = None if out is None else ComparisonFolder(out, samples, overwrite)
        runs = _run_all(studies, samples, folder, progress, jobs=jobs, scheduler=scheduler, deadline=deadline)
        rows = (evolve(run, settings=plain(each)) for run, each in zip(runs, combinations, strict=True))
        comparison = Comparison(tuple(rows), samples)
        for run in comparison.runs:
            if (calibration := run.result.get("calibration")) and not calibration["reached"]:
                warn(calibration["note"], place=comparison.label(run))
            for text in run.result.get("unmodelled", ()):
                warn(text, place=comparison.label(run))
        if folder:
            folder.finish(comparison, path)
    return comparison


def _run_all(
    studies: list[Study | InputError],
    samples: int,
    folder: ComparisonFolder | None,
    progress: OnProgress | None,
    **where: Any,
) -> list[Run]:
    runs: dict[int, Run] = {}
    for index, study in enumerate(studies):
        if isinstance(study, InputError):
            runs[index] = Run.without_answer(FAILED, _reason(study))
        elif folder and (kept := folder.find(study)):
            runs[index] = kept
    missing = [(index, study) for index, study in enumerate(studies) if index not in runs and isinstance(study, Study)]

    def keep(position: int, run: Run) -> None:
        index, study = missing[position]
        runs[index] = run
        if folder and run.status != FAILED:
            runs[index] = folder.keep(study, run)
        if progress:
            progress(len(runs), len(studies))

    if progress:
        progress(len(runs), len(studies))
    networks = [study.problem.network for _, study in missing]
    with suppress(Stopped):
        run_tasks(
            partial(_run, samples),
            [study for _, study in missing],
            keep,
            long=any(network.buses + len(network.candidates) > _SMALL for network in networks),
            lost=lambda _, reason: Run.without_answer(FAILED, reason),
            **where,
        )
    unfinished = Run.without_answer(Status.INTERRUPTED, "interrupted before this run ended")
    return [runs.get(index, unfinished) for index in range(len(studies))]


def _load_all(
    path: str | os.PathLike[str],
    combinations: list[dict[str, Any]],
    overrides: Mapping[str, Any],
    plugins: Sequence[str | os.PathLike[str]],
    on_cluster: bool,
) -> tuple[int, list[Study | InputError]]:
    """The number of jobs, and each study with its share of them. If no combination loads, that is bad input."""
    jobs, studies = 0, []
    for combination in combinations:
        settings = {key: value for key, value in overrides.items() if key not in combination} | combination
        try:
            if not jobs:
                jobs = load_study(path, settings, plugins).settings.solve.jobs or cores()
            if "solve.jobs" not in combination:
                settings["solve.jobs"] = 1 if on_cluster else max(1, jobs // len(combinations))
            studies.append(load_study(path, settings, plugins))
        except InputError as error:
            studies.append(error)
    if all(isinstance(study, InputError) for study in studies):
        raise InputError(dict.fromkeys(fault for error in studies for fault in error.faults))
    return jobs, studies


def _run(samples: int, study: Study, deadline: Deadline) -> Run:
    """The time limit is the solve's: a plan found at the limit is still assessed."""
    limit = study.settings.solve.time_limit
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", InputWarning)  # `compare` gives them again, with the run's name.
            answer = study.solve(deadline=deadline.within(math.inf if limit is None else limit))
        deadline.check()
        run = Run(result=plain(answer.to_json()))
        if answer.result.plan is None or answer.status is Status.INFEASIBLE:
            return evolve(run, reason=_no_plan(answer))
        if study.distribution is None:
            return run
        assessment = assess(answer, samples, deadline=deadline)
        if assessment.samples < samples:
            deadline.check()
        return evolve(run, assessment=plain(assessment.to_json()), curve=plain(cost_curve(assessment.costs)))
    except Exception as error:  # A plug-in may raise anything, and the other runs go on.
        deadline.check()
        return Run.without_answer(FAILED, _reason(error))


def _no_plan(answer: Answer) -> str:
    return "the time limit came before the first plan" if answer.status is Status.TIME_LIMIT else verdict(answer)[1]


def _reason(error: Exception) -> str:
    lines = [*str(error).splitlines(), *getattr(error, "__notes__", ())]
    return ("" if isinstance(error, GridhedgeError) else f"{type(error).__name__}: ") + "; ".join(lines)
