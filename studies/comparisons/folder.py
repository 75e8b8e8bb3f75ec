"""The output folder of a comparison: a file for each finished run, and the tables, pictures and report of all."""

from __future__ import annotations

import json
import os
from contextlib import suppress
from typing import TYPE_CHECKING, Any

from attrs import evolve

from ...core.errors import InputError, warn
from ...core.result import Status
from ...core.signals import undisturbed
from ..file.fingerprint import digest
from ..store.output import plain, prepare_folder, versions, write_atomic, write_json
from .comparison import Comparison
from .runs import Run

if TYPE_CHECKING:
    from ..definition import Definition

_FORMAT = 1
_RUNS, _JSON = "runs", "comparison.json"
_PRODUCTS = (_JSON, "comparison.csv", "comparison.tex", "costs.png", "beta.png", "report.html")


class ComparisonFolder:
    """With `overwrite`, no kept run is reused."""

    def __init__(self, path: str | os.PathLike[str], samples: int, overwrite: bool) -> None:
        self._samples, self._overwrite = samples, overwrite
        self._versions = versions()
        self.path = prepare_folder(path, _PRODUCTS, overwrite=True)
        if not (self.path / _RUNS).is_dir() or (self.path / "result.json").exists():
            prepare_folder(path, _PRODUCTS, overwrite)
        prepare_folder(self.path / _RUNS)

    def _file(self, study: Definition) -> str:
        return f"{_RUNS}/{digest(study.fingerprint, int(self._samples))[:20]}.json"

    def find(self, study: Definition) -> Run | None:
        """The kept run of this very study, unless a time limit ended it and there is now more time."""
        file = self._file(study)
        if self._overwrite or not (self.path / file).exists():
            return None
        try:
            kept = json.loads((self.path / file).read_bytes())
            if kept["format_version"] > _FORMAT:
                raise InputError("was written by a newer gridhedge; add --overwrite to replace it", self.path / file)
            about, checksum = kept.pop("run"), kept.pop("checksum")
            if checksum != digest(kept, about):
                raise ValueError
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError, RecursionError):
            warn("is damaged, so its run is done again", self.path / file)
            return None
        limit, earlier = study.settings.solve.time_limit, about["settings"]["solve"]["time_limit"]
        if kept["status"] == Status.TIME_LIMIT and (limit is None or limit > earlier):
            return None
        if about["versions"].get("gridhedge") != self._versions.get("gridhedge"):
            warn("holds runs of another version of gridhedge; add --overwrite to do them again", self.path)
        parts = {name: about[name] for name in ("assessment", "curve", "reason")}
        return Run(result=kept, file=file, reused=True, **parts)

    def keep(self, study: Definition, run: Run) -> Run:
        """The file has the keys of a saved result, so it serves as a plan file."""
        about = {"assessment": run.assessment, "curve": run.curve, "reason": run.reason}
        about |= plain({"settings": study.settings.to_dict(), "versions": self._versions})
        file = self._file(study)
        try:
            write_json(self.path / file, {**run.result, "run": about, "checksum": digest(run.result, about)})
        except OSError as error:
            warn(f"could not be written ({error.strerror}); the runs go on", self.path / file)
            return run
        return evolve(run, file=file)

    def finish(self, comparison: Comparison, study_path: Any) -> None:
        from ..report.comparison_page import write_comparison_report

        with suppress(OSError, ValueError, KeyError, TypeError):
            earlier = {run["file"] for run in json.loads((self.path / _JSON).read_bytes())["runs"]} - {None}
            if earlier - {run.file for run in comparison.runs} and not self._overwrite:
                warn(f"the tables of another comparison are replaced; its runs stay in {_RUNS}/", self.path)
        with undisturbed():
            for name in _PRODUCTS[1:]:
                (self.path / name).unlink(missing_ok=True)
            write_json(self.path / _JSON, {**comparison.to_json(), "versions": self._versions})
            write_atomic(self.path / "comparison.csv", comparison.to_csv())
            write_atomic(self.path / "comparison.tex", comparison.to_latex())
        # Pictures take seconds, which someone who pressed Ctrl-C does not want to wait.
        if all(run.status != Status.INTERRUPTED for run in comparison.runs):
            write_comparison_report(comparison, self.path, study_path)
