"""Solver adapters. Importing this package imports no solver."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .conformance import check_backend
    from .cplex import Cplex
    from .gurobi import Gurobi
    from .highs import Highs
    from .ortools import OrTools
    from .pulp import Pulp

__all__ = ["Cplex", "Gurobi", "Highs", "OrTools", "Pulp", "check_backend"]

_MODULES = {name: name.lower() for name in __all__} | {"check_backend": "conformance"}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
