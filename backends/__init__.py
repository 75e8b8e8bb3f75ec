"""Solver adapters. Importing this package imports no solver."""

from typing import TYPE_CHECKING

from ..core.lazy import on_demand

if TYPE_CHECKING:
    from .conformance import check_backend
    from .cplex import Cplex
    from .gurobi import Gurobi
    from .highs import Highs
    from .ortools import OrTools
    from .pulp import Pulp

__all__ = ["Cplex", "Gurobi", "Highs", "OrTools", "Pulp", "check_backend"]

__getattr__, __dir__ = on_demand(
    __name__,
    check_backend=".conformance",
    Cplex=".cplex",
    Gurobi=".gurobi",
    Highs=".highs",
    OrTools=".ortools",
    Pulp=".pulp",
)
