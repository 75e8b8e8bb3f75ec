"""The worst case of a finite set."""

import numpy as np

from ..core.arrays import Floats
from ..core.deadline import Deadline
from ..core.errors import Stopped
from ..core.problem import Recourse
from ..core.strategy import Findings, Scenario

_BATCH = 500
_REPORTED = 10


def enumerate_members(recourse: Recourse, members: Floats, deadline: Deadline) -> Findings:
    costs = recourse.costs(members[:_BATCH])
    try:
        while len(costs) < len(members):
            deadline.check()
            costs = np.append(costs, recourse.costs(members[len(costs) : len(costs) + _BATCH]))
    except Stopped:
        pass
    scenarios = [
        Scenario(members[row], float(costs[row]), violation=_violation(recourse, members[row], float(costs[row])))
        for row in np.argsort(-costs, kind="stable")[:_REPORTED]
    ]
    if len(costs) < len(members):
        return Findings(scenarios, note="no proof: the run stopped before every scenario was evaluated")
    if np.isinf(costs).any():
        return Findings(scenarios)
    return Findings(scenarios, float(costs.max()), "the upper bound is proven by evaluating every scenario")


def _violation(recourse: Recourse, point: Floats, cost: float) -> float:
    return recourse.evaluate(point).violation if np.isinf(cost) else 0.0
