"""Robust location and transport (Zeng and Zhao, 2013), as a problem in matrix form. Its optimum is 33680."""

import sys

import numpy as np

from gridhedge.backends import Highs, OrTools, Pulp
from gridhedge.core import LinearProgram, ParametricProgram, TwoStageProblem, solve
from gridhedge.strategies import Exact
from gridhedge.uncertainty import Polyhedron

eye, zero, inf = np.eye(3), np.zeros((3, 3)), np.full(3, np.inf)

# The plan: whether each of three sites opens, then its capacity, which is up to 800 if it does.
sites = LinearProgram(
    cost=[400, 414, 326, 18, 25, 20],
    matrix=np.hstack([-800 * eye, eye]),
    row_lower=-inf,
    row_upper=np.zeros(3),
    upper=[1, 1, 1, *inf],
    integer=[True] * 3 + [False] * 3,
)

# The recourse: ship from each site to each customer, within the capacities, and meet each demand plus 40 g.
shipping = LinearProgram(
    cost=[22, 33, 24, 33, 23, 30, 20, 25, 27],
    matrix=np.vstack([np.kron(eye, np.ones(3)), np.kron(np.ones(3), eye)]),
    row_lower=[*-inf, 206, 274, 220],
    row_upper=[0, 0, 0, *inf],
)
recourse = ParametricProgram(shipping, row_shift=np.vstack([zero, 40 * eye]))
problem = TwoStageProblem(sites, recourse, link=np.block([[zero, -eye], [zero, zero]]))
surges = Polyhedron([[1, 1, 1], [1, 1, 0]], [1.8, 1.2], lower=np.zeros(3), upper=np.ones(3))

backend = {"highs": Highs, "pulp": Pulp, "ortools": OrTools}[sys.argv[1] if len(sys.argv) > 1 else "highs"]()
result = solve(problem, surges, Exact(), backend)
print(f"{result.status}: total {result.total_cost:.0f}, capacities {result.plan[3:].round(1)}")
