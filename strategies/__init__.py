"""Searches for the worst case of a plan."""

from typing import TYPE_CHECKING

from ..core.lazy import on_demand

if TYPE_CHECKING:
    from .certify import Certify
    from .conformance import check_strategy
    from .exact import Exact
    from .multistart import Multistart
    from .taylor import Taylor

__all__ = ["Certify", "Exact", "Multistart", "Taylor", "check_strategy"]

__getattr__, __dir__ = on_demand(
    __name__,
    Certify=".certify",
    check_strategy=".conformance",
    Exact=".exact",
    Multistart=".multistart",
    Taylor=".taylor",
)
