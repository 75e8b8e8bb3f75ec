"""Readers for networks and tables. Each gives the right answer or an `InputError` that names the cause."""

from .case import Case
from .load import load_network
from .members import Observations, read_correlation, read_observations
from .pandapower_nets import from_pandapower
from .plans import read_plan
from .sources import read_case
from .table import Table, read_table
from .text import read_text
from .writer import write_case

__all__ = [
    "Case",
    "Observations",
    "Table",
    "from_pandapower",
    "load_network",
    "read_case",
    "read_correlation",
    "read_observations",
    "read_plan",
    "read_table",
    "read_text",
    "write_case",
]
