"""What is random, and the sets of scenarios that a plan must withstand."""

from .diagonal import Diagonal
from .distribution import Distribution
from .ellipsoid import Ellipsoid

__all__ = ["Diagonal", "Distribution", "Ellipsoid"]
