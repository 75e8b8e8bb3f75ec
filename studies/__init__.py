"""Study files, their answers, and how those hold up out of sample."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .answer import Answer
from .loading import load_study
from .study import Study

if TYPE_CHECKING:
    from ..risk import Calibration, Reliability
    from .assessment import Assessment, assess, replay
    from .comparisons.compare import compare
    from .comparisons.comparison import Comparison
    from .reliability import nearest_failure

__all__ = [
    "Answer",
    "Assessment",
    "Calibration",
    "Comparison",
    "Reliability",
    "Study",
    "assess",
    "compare",
    "load_study",
    "nearest_failure",
    "replay",
]

# A plain solve needs none of these, and start-up is most of a small run.
_LATER = {
    **dict.fromkeys(("Calibration", "Reliability"), "..risk"),
    **dict.fromkeys(("Assessment", "assess", "replay"), ".assessment"),
    "compare": ".comparisons.compare",
    "Comparison": ".comparisons.comparison",
    "nearest_failure": ".reliability",
}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_LATER[name], __name__), name)


def __dir__() -> list[str]:
    return [*globals(), *__all__]
