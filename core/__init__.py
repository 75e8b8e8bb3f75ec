"""The interfaces, the matrix-form problem and the loop."""

from .backend import Backend, Limits, Model, Solution, Stop
from .deadline import Deadline
from .errors import GridhedgeError, InputError, InputWarning, SolverError, Stopped
from .method import Method, RobustMethod
from .problem import Incumbent, Master, MatrixForm, Outcome, Problem, Proposal, Recourse
from .programs.linear import LinearProgram, ParametricProgram
from .registry import register
from .result import Iteration, Progress, Result, Status
from .sets import SetDescription, UncertaintySet
from .solving import evaluate, solve
from .strategy import Findings, Scenario, SearchContext, Strategy
from .task import Choice, Task
from .twostage import TwoStageProblem

__all__ = [
    "Backend",
    "Choice",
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
    "MatrixForm",
    "Method",
    "Model",
    "Outcome",
    "ParametricProgram",
    "Problem",
    "Progress",
    "Proposal",
    "Recourse",
    "Result",
    "RobustMethod",
    "Scenario",
    "SearchContext",
    "SetDescription",
    "Solution",
    "SolverError",
    "Status",
    "Stop",
    "Stopped",
    "Strategy",
    "Task",
    "TwoStageProblem",
    "UncertaintySet",
    "evaluate",
    "register",
    "solve",
]
