"""Networks, their dispatch and their expansion."""

from .dispatch import Dispatch, Operation
from .expansion import ExpansionProblem
from .network import Network
from .readers import load_network

__all__ = ["Dispatch", "ExpansionProblem", "Network", "Operation", "load_network"]
