"""Networks, their dispatch and their expansion."""

from .dispatch import Dispatch, Operation
from .expansion import ExpansionProblem
from .network import Network
from .readers import from_pandapower, load_network, write_case

__all__ = ["Dispatch", "ExpansionProblem", "Network", "Operation", "from_pandapower", "load_network", "write_case"]
