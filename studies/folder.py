"""The output folder of one run: its checkpoint, and then its results."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import TYPE_CHECKING

from ..core import GridhedgeError, InputError, Progress, Status
from ..core.errors import warn
from .checkpoint import Stages, read_checkpoint, write_checkpoint
from .output import prepare_folder, versions, write_json

if TYPE_CHECKING:
    from .answer import Answer
    from .study import Study

RESULT, SETTINGS, CHECKPOINT = "result.json", "settings.json", "checkpoint.json"
_FINISHED = (Status.OPTIMAL, Status.CONVERGED, Status.INFEASIBLE)


class Unsaved(GridhedgeError):
    """The run ended, but its results could not all be written. `answer` holds them."""

    def __init__(self, message: str, answer: Answer | None = None) -> None:
        super().__init__(message)
        self.answer = answer


class RunFolder:
    """Opening one makes every check that can be made before solving."""

    def __init__(self, path: str | os.PathLike[str], study: Study, *, resume: bool, overwrite: bool) -> None:
        from .report import FILES

        if resume and overwrite:
            raise InputError("--resume goes on with an earlier run and --overwrite discards it: choose one")
        self.study = study
        self.stages: Stages = {}
        self._products = (RESULT, SETTINGS, *FILES)
        self.path = prepare_folder(path, (*self._products, CHECKPOINT), overwrite=True)
        inputs = {os.path.realpath(file) for file in study.files}
        for name in (*self._products, CHECKPOINT):
            if os.path.realpath(self.path / name) in inputs:
                raise InputError("is an input of this study; choose another folder for the results", self.path / name)
        checkpoint = self.path / CHECKPOINT
        if resume and checkpoint.exists():
            self.stages = read_checkpoint(checkpoint, study)
        elif overwrite:
            self._remove(*self._products, CHECKPOINT)
        elif checkpoint.exists():
            raise InputError("holds an earlier run; add --resume to go on with it or --overwrite to replace it", path)
        else:
            prepare_folder(path, self._products)
        self._remove(*(partial.name for partial in self.path.glob(".*.partial")))

    def begin(self) -> None:
        """Claim the folder, so that whatever a killed run leaves in it is known to be this study's."""
        write_checkpoint(self.path / CHECKPOINT, self.study, self.stages)

    def record(self, beta: float | None, progress: Progress) -> None:
        self.stages[beta] = progress
        try:
            write_checkpoint(self.path / CHECKPOINT, self.study, self.stages)
        except OSError as error:
            warn(f"could not be written ({error.strerror}); the run goes on", self.path / CHECKPOINT)

    def finish(self, answer: Answer) -> None:
        from .report import write_report

        if answer.status not in _FINISHED and self._holds_finished_result():
            warn("is kept, since that run finished and this one did not", self.path / RESULT)
            return
        resolved = {"format_version": 1, "settings": self.study.settings.to_dict(), "versions": versions()}
        try:
            self._remove(*self._products[1:])
            write_json(self.path / RESULT, answer.to_json())
            write_json(self.path / SETTINGS, resolved)
            # Pictures take seconds, which someone who pressed Ctrl-C does not want to wait.
            if answer.status is not Status.INTERRUPTED:
                write_report(answer, self.path)
        except OSError as error:
            raise Unsaved(f"{self.path}: the results could not all be written: {error.strerror}", answer) from error

    def _holds_finished_result(self) -> bool:
        try:
            return json.loads((self.path / RESULT).read_bytes())["status"] in _FINISHED
        except (OSError, ValueError, KeyError, TypeError):
            return False

    def _remove(self, *names: str) -> None:
        for name in names:
            Path(self.path, name).unlink(missing_ok=True)
