"""The commercial backends as parameters of tests, which are skipped without the package or a licence."""

import pytest

from gridhedge.backends import Cplex, Gurobi
from gridhedge.core import InputError


def if_usable(kind):
    try:
        return pytest.param(kind(), id=kind.__name__)
    except InputError as error:
        return pytest.param(None, id=kind.__name__, marks=pytest.mark.skip(reason=str(error)))


LICENSED = [if_usable(Gurobi), if_usable(Cplex)]
