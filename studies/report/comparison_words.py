"""A comparison's unit of money, and its words: those of a grid, or of any model, and of a cost or a value."""

from __future__ import annotations

from collections.abc import Iterable

from ..comparisons.runs import STUDY, Run, Runs
from .text import Money


def money_of(comparison: Runs) -> Money:
    """The user's unit, or else one that leaves the digits of the smallest study."""
    if comparison.money is not None:
        return Money.named(comparison.money)
    totals = (
        [run.result["total_cost"] or run.result.get("objective") for run in runs]
        for runs in comparison.grouped([STUDY])
    )
    return min((Money.suiting(each) for each in totals if any(each)), key=lambda unit: unit.size, default=Money())


def worded(text: str, runs: Iterable[Run]) -> str:
    """Our own text, written for a grid, as it suits these runs."""
    answered = [run for run in runs if run.result["iterations"] is not None]
    model = any("problem.first_stage" in run.result.get("solved_with", ()) for run in answered)
    return in_terms(text, model=model, gains={run.sign for run in answered} == {-1})


def in_terms(text: str, *, model: bool, gains: bool) -> str:
    if model:
        text = text.replace("operating cost", "second-stage cost").replace("operating", "second stage")
        text = text.replace("investment", "first stage")
    if gains:
        text = text.replace("cost no more", "yield no less").replace("cost", "value").replace("Cost", "Value")
    return text
