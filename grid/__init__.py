"""Networks, their dispatch and their expansion."""

from .dispatch import Dispatch, Operation
from .expansion import ExpansionProblem
from .formats.load import load_network
from .formats.matpower.writer import write_case
from .formats.pandapower.nets import from_pandapower
from .network import Network

__all__ = ["Dispatch", "ExpansionProblem", "Network", "Operation", "from_pandapower", "load_network", "write_case"]
