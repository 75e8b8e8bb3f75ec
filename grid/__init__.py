"""Networks, their dispatch and their expansion."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .dispatch import Dispatch, Operation
from .expansion import ExpansionProblem
from .formats.load import load_network
from .network import Network

if TYPE_CHECKING:
    from .formats.matpower.writer import write_case
    from .formats.pandapower.nets import from_pandapower

__all__ = ["Dispatch", "ExpansionProblem", "Network", "Operation", "from_pandapower", "load_network", "write_case"]

_LATER = {"write_case": ".formats.matpower.writer", "from_pandapower": ".formats.pandapower.nets"}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LATER[name], __name__), name)
