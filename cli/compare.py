"""The command `compare`."""

from typing import TYPE_CHECKING, Annotated

from typer import Option

from .display import progress_bar, say_all, show_table
from .options import SAMPLES, AsJson, Out, Overrides, Overwrite, Plugins, Samples, Scheduler, StudyFile
from .terminal import FAILED, STOPPED_EARLY, Terminal, command, parse_overrides

if TYPE_CHECKING:
    from ..studies import Comparison

Vary = Annotated[
    list[str],
    Option("--vary", metavar="KEY=A,B", help="The values to try for a key of the study. Repeatable."),
]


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
        from ..studies import compare
        from ..studies.comparisons.vary import parse_vary

        with progress_bar(terminal, "Reading the studies", "Solving and assessing") as progress:
            found = compare(
                *(study, parse_vary(vary), parse_overrides(overrides), tuple(plugins or ())),
                samples=SAMPLES if samples is None else samples,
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


def show_comparison(terminal: Terminal, comparison: "Comparison") -> None:
    from ..studies.report.comparison_tables import comparison_notes, comparison_tables

    for table in comparison_tables(comparison):
        show_table(terminal, table)
    say_all(terminal, [f"{runs}: {note}" for runs, note in comparison_notes(comparison)])
