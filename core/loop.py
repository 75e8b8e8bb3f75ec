"""The one loop that drives every method."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol

from attrs import evolve

from .deadline import Deadline
from .effort import counting
from .errors import Stopped
from .result import Progress, Result


class Run(Protocol):
    """A method at work. `finished` and `step` raise `Stopped` at the deadline; `conclude` makes the last checks."""

    def restore(self, progress: Progress) -> None: ...
    def finished(self) -> bool: ...
    def step(self) -> None: ...
    def progress(self) -> Progress: ...
    def conclude(self, stopped: bool) -> Result: ...


def drive(run: Run, deadline: Deadline, report: Callable[[Progress], object] | None, resume: Progress | None) -> Result:
    if resume is not None:
        run.restore(resume)
    stopped = False
    with deadline.catching_ctrl_c(), counting() as effort:
        try:
            while not run.finished():
                before = len(run.progress().history)
                try:
                    run.step()
                finally:
                    if report and len((progress := run.progress()).history) > before:
                        report(progress)
        except Stopped:
            stopped = True
        result = run.conclude(stopped)
    return evolve(result, lp_solves=effort.linear, milp_solves=effort.integer)
