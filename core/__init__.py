"""The four interfaces, the matrix-form problem and the outer loop."""

from .backend import Backend, Limits, Model, Solution, Stop
from .deadline import Deadline
from .errors import GridhedgeError, InputError, InputWarning, SolverError, Stopped
from .linear import LinearProgram, ParametricProgram
from .loop import evaluate, solve
from .problem import Incumbent, Master, Outcome, Problem, Proposal, Recourse
from .registry import register
from .result import Iteration, Progress, Result, Status
from .sets import SetDescription, UncertaintySet
from .strategy import Findings, Scenario, SearchContext, Strategy
from .twostage import TwoStageProblem

__all__ = [
    "Backend",
    "Deadline",
    "Findings",
    "GridhedgeError",
    "Incumbent",
    "InputError",
    "InputWarning",
    "Iteration",
    "Limits",
    "LinearProgram",
    "Master",
    "Model",
    "Outcome",
    "ParametricProgram",
    "Problem",
    "Progress",
    "Proposal",
    "Recourse",
    "Result",
    "Scenario",
    "SearchContext",
    "SetDescription",
    "Solution",
    "SolverError",
    "Status",
    "Stop",
    "Stopped",
    "Strategy",
    "TwoStageProblem",
    "UncertaintySet",
    "evaluate",
    "register",
    "solve",
]
