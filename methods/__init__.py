"""The ways to choose a plan."""

from typing import TYPE_CHECKING

from ..core.lazy import on_demand

if TYPE_CHECKING:
    from .affine import Affine
    from .benders import Benders
    from .ccg import Ccg
    from .conformance import check_method
    from .deterministic import Deterministic
    from .stochastic import Stochastic

__all__ = ["Affine", "Benders", "Ccg", "Deterministic", "Stochastic", "check_method"]

__getattr__, __dir__ = on_demand(
    __name__,
    Affine=".affine",
    Benders=".benders",
    Ccg=".ccg",
    check_method=".conformance",
    Deterministic=".deterministic",
    Stochastic=".stochastic",
)
