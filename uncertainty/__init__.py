"""What is random, and the sets of scenarios that a plan must withstand."""

from .box import Box
from .budget import Budget
from .conformance import check_set
from .copula import Copula
from .diagonal import Diagonal
from .distributions.distribution import Distribution
from .ellipsoid import Ellipsoid
from .function import FunctionSet
from .polyhedron import Polyhedron
from .product import Product
from .scenarios import Scenarios

__all__ = [
    "Box",
    "Budget",
    "Copula",
    "Diagonal",
    "Distribution",
    "Ellipsoid",
    "FunctionSet",
    "Polyhedron",
    "Product",
    "Scenarios",
    "check_set",
]
