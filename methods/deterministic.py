"""The baseline that ignores uncertainty."""

from collections.abc import Iterator

from attrs import evolve, frozen

from ..core.arrays import Floats
from ..core.certain import OneScenario, OnlyScenario
from ..core.method import Method
from ..core.task import Choice, Task
from .ccg import Ccg


@frozen
class Deterministic(Method):
    """The best plan at the mean: that of the distribution, or else of a finite set's members, or else the centre."""

    objective = "the operating cost at the mean"

    def choose(self, task: Task) -> Iterator[Choice]:
        members = task.uncertainty.members()
        if task.distribution is not None:
            return best_at(task, task.distribution.mean)
        return best_at(task, task.uncertainty.centre if members is None else members.mean(axis=0))


def best_at(task: Task, point: Floats) -> Iterator[Choice]:
    """The problem's own master, on one scenario."""
    return Ccg().choose(evolve(task, uncertainty=OneScenario(point), strategy=OnlyScenario(), prover=None))
