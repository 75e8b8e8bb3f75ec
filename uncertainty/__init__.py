"""What is random, and the sets of scenarios that a plan must withstand."""

from typing import TYPE_CHECKING

from ..core.lazy import on_demand

if TYPE_CHECKING:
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

__getattr__, __dir__ = on_demand(
    __name__,
    Box=".box",
    Budget=".budget",
    check_set=".conformance",
    Copula=".copula",
    Diagonal=".diagonal",
    Distribution=".distributions.distribution",
    Ellipsoid=".ellipsoid",
    FunctionSet=".function",
    Polyhedron=".polyhedron",
    Product=".product",
    Scenarios=".scenarios",
)
