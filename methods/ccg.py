"""Column-and-constraint generation (Zeng and Zhao, 2013)."""

from attrs import frozen

from ..core.method import RobustMethod
from ..core.problem import Master
from ..core.task import Task


@frozen
class Ccg(RobustMethod):
    """The problem's own master, which holds a copy of the recourse for each scenario found."""

    def master(self, task: Task) -> Master:
        return task.problem.master(task.backend)
