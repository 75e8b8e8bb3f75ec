"""Searches for the worst case of a plan."""

from .certify import Certify
from .conformance import check_strategy
from .exact import Exact
from .multistart import Multistart
from .taylor import Taylor

__all__ = ["Certify", "Exact", "Multistart", "Taylor", "check_strategy"]
