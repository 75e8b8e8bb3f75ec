"""The ways to choose a plan. Each is imported when it is first used."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .affine import Affine
    from .benders import Benders
    from .ccg import Ccg
    from .conformance import check_method
    from .deterministic import Deterministic
    from .stochastic import Stochastic

__all__ = ["Affine", "Benders", "Ccg", "Deterministic", "Stochastic", "check_method"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(".conformance" if name == "check_method" else f".{name.lower()}", __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
