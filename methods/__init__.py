"""The ways to choose a plan."""

from .ccg import Ccg
from .deterministic import Deterministic

__all__ = ["Ccg", "Deterministic"]
