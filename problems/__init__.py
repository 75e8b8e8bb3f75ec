"""Two-stage problems with names, from a PuLP model or from an LP or MPS file."""

from .model import ModelProblem

__all__ = ["ModelProblem"]
