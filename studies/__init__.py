"""Study files, their answers, and how those hold up out of sample."""

from .answer import Answer
from .assessment import Assessment, assess, replay
from .calibrate import Calibration
from .comparison import Comparison, compare
from .loading import load_study
from .reliability import Reliability, nearest_failure
from .study import Study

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
