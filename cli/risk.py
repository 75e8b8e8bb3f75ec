"""The commands `assess` and `compare`."""

from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

from typer import Option

from .options import AsJson, Out, Overrides, Overwrite, PlanFile, Plugins, StudyFile
from .risk_display import progress_bar, show_assessment, show_comparison
from .terminal import FAILED, STOPPED_EARLY, command, parse_overrides

_SAMPLES = 10_000
Samples = Annotated[
    int | None, Option("--samples", metavar="N", help=f"How many scenarios to sample; {_SAMPLES} by default.")
]
Observed = Annotated[
    Path | None, Option("--replay", metavar="TABLE", help="Use the observed scenarios in this table, not samples.")
]
Scheduler = Annotated[
    str | None, Option("--scheduler", metavar="ADDRESS", help="Run on the Dask cluster whose scheduler is here.")
]
Vary = Annotated[
    list[str],
    Option("--vary", metavar="KEY=A,B", help="The values to try for a key of the study. Repeatable."),
]


def assess(
    study: StudyFile,
    plan: PlanFile,
    samples: Samples = None,
    observed: Observed = None,
    out: Out = None,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
    plugins: Plugins = None,
) -> None:
    """Find how often a plan's promised cost holds, on samples or on observed scenarios."""
    with command(as_json, out) as terminal, ExitStack() as held:
        from attrs import evolve

        from ..core import InputError
        from ..core.signals import abandonable
        from ..studies import assessment, assessment_folder, assessment_sampling
        from ..studies.folder_lock import reserved
        from ..studies.saved_promise import read_promise

        if observed is not None and samples is not None:
            raise InputError("--replay takes its scenarios from the table: leave out --samples")
        samples = _SAMPLES if samples is None else samples
        assessment_sampling.check_samples(samples)
        loaded = terminal.load(study, overrides, plugins)
        assessment_sampling.random_part(loaded)
        with abandonable():
            circuits, saved = loaded.plan_from(plan), read_promise(plan, loaded)
            points = None if observed is None else loaded.read_points(observed)
        held.enter_context(reserved(out))
        folder = out and assessment_folder.open_assessment_folder(out, (*loaded.files, plan, observed), overwrite)
        deadline = terminal.deadline(loaded)
        with progress_bar(terminal, "Finding the worst case", "Dispatching scenarios") as progress:
            answer = evolve(loaded.evaluate(circuits, deadline=deadline), saved=saved)
            deadline.check()
            if points is None:
                found = assessment.assess(answer, samples, scheduler=scheduler, progress=progress, deadline=deadline)
            else:
                found = assessment.replay(answer, points, scheduler=scheduler, progress=progress, deadline=deadline)
        status = assessment_folder.assessment_status(answer, found)
        terminal.conclude(status)
        terminal.json(assessment_folder.assessment_document(answer, found, status))
        try:
            # First, since whoever reads the output may keep it waiting.
            if folder:
                assessment_folder.write_assessment(folder, answer, found, status)
        finally:
            if not as_json:
                show_assessment(terminal, answer, found)
        if folder:
            terminal.say("written", "bold", folder)


def compare(
    study: StudyFile,
    vary: Vary,
    samples: Samples = None,
    out: Out = None,
    overwrite: Overwrite = False,
    scheduler: Scheduler = None,
    as_json: AsJson = False,
    overrides: Overrides = None,
    plugins: Plugins = None,
) -> None:
    """Solve every combination of some settings, and assess the plans on the same samples.

    With --out, finished runs are kept, and the same command again does only the missing ones.
    """
    with command(as_json, out) as terminal:
        from ..studies import comparison

        with progress_bar(terminal, "Reading the studies", "Solving and assessing") as progress:
            found = comparison.compare(
                *(study, comparison.parse_vary(vary), parse_overrides(overrides), tuple(plugins or ())),
                samples=_SAMPLES if samples is None else samples,
                out=out,
                overwrite=overwrite,
                scheduler=scheduler,
                progress=progress,
            )
        statuses = {run.status for run in found.runs}
        if statuses & {"failed", "infeasible"} and "interrupted" not in statuses:
            terminal.status = FAILED
        elif statuses - {"optimal", "converged"}:
            terminal.status = STOPPED_EARLY
        terminal.json(found.to_json())
        if not as_json:
            show_comparison(terminal, found)
        for run in found.runs:
            if as_json and run.reason and run.status != "interrupted":
                terminal.say(run.status, "bold red", f"{found.label(run)}: {run.reason}")
        if out is not None:
            reused = sum(run.reused for run in found.runs)
            terminal.say("written", "bold", f"{out}" + f" ({reused} of {len(found.runs)} runs reused)" * bool(reused))
