"""Readers for networks and tables. Each gives the right answer or an `InputError` that names the cause."""

from .case import Case as Case
from .columns import read_table as read_table
from .correlations import read_correlation as read_correlation
from .load import load_network as load_network
from .observations import Observations as Observations
from .observations import read_observations as read_observations
from .pandapower_nets import from_pandapower as from_pandapower
from .plans import read_plan as read_plan
from .sources import read_case as read_case
from .table import Table as Table
from .table_path import TablePath as TablePath
from .text import read_text as read_text
from .writer import write_case as write_case
