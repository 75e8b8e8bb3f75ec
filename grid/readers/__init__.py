"""Readers for networks and tables. Each gives the right answer or an `InputError` that names the cause."""

from .case import Case
from .load import load_network
from .members import Observations, read_correlation, read_observations
from .plans import read_plan
from .sources import read_case
from .table import Table, read_table
from .text import read_text

__all__ = [
    "Case",
    "Observations",
    "Table",
    "load_network",
    "read_case",
    "read_correlation",
    "read_observations",
    "read_plan",
    "read_table",
    "read_text",
]
