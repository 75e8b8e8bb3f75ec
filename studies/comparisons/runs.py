"""The results of a comparison, as plain data, so that a run read back from disk equals one just made."""

from __future__ import annotations

import json
from collections.abc import Iterable
from typing import Any

from attrs import field, frozen

FAILED = "failed"
_SOLVE_KEYS = (
    *("plan", "investment_cost", "operating_cost", "total_cost", "lower_bound", "upper_bound", "gap"),
    *("worst_case", "beta", "iterations", "seconds"),
)


@frozen(kw_only=True)
class Run:
    """One row. `result` and `assessment` are the JSON of `solve` and `assess`; `reason` says why there is no plan.

    `curve` holds pairs of a cost and the share of samples within it. `file` is where the run is kept, relative to
    the output folder, and `reused` says that it was read from there.
    """

    settings: dict[str, Any] = field(factory=dict)
    result: dict[str, Any]
    assessment: dict[str, Any] | None = None
    curve: list[list[float]] = field(factory=list)
    reason: str | None = None
    file: str | None = None
    reused: bool = False

    @classmethod
    def without_answer(cls, status: str, reason: str) -> Run:
        return cls(result={"format_version": 1, "status": str(status), **dict.fromkeys(_SOLVE_KEYS)}, reason=reason)

    @property
    def status(self) -> str:
        """That of the solve, or `failed`."""
        return self.result["status"]

    def value(self, key: str) -> str:
        """One of the settings, as it would be typed."""
        value = self.settings[key]
        return "none" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)

    def to_json(self) -> dict[str, Any]:
        rest = {"assessment": self.assessment, "reason": self.reason, "file": self.file, "reused": self.reused}
        return {"settings": self.settings, **self.result, **rest}


@frozen
class Runs:
    """A run for each combination, with the last varied key changing fastest."""

    runs: tuple[Run, ...]
    samples: int

    @property
    def headings(self) -> dict[str, str]:
        """For each varied key, the shortest end of it that tells it from the others."""
        keys = [key.removesuffix(".name").split(".") for key in self.runs[0].settings]

        def shortest(parts: list[str]) -> str:
            for size in range(1, len(parts)):
                if not parts[-size].isdigit() and sum(other[-size:] == parts[-size:] for other in keys) == 1:
                    return ".".join(parts[-size:])
            return ".".join(parts)

        return dict(zip(self.runs[0].settings, map(shortest, keys), strict=True))

    def label(self, run: Run, keys: Iterable[str] | None = None) -> str:
        """A run's name, from all the varied keys or from those given."""
        headings = self.headings
        return ", ".join(f"{headings[key]} {run.value(key)}" for key in (headings if keys is None else keys))

    def to_json(self) -> dict[str, Any]:
        return {"format_version": 1, "samples": self.samples, "runs": [run.to_json() for run in self.runs]}
