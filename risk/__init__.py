"""How a plan fares beyond its set, for any problem: sampling, calibration and the nearest failure."""

from .assessment import Risk, assess
from .calibration import Calibration, calibrate
from .reliability import Reliability, nearest_failure

__all__ = ["Calibration", "Reliability", "Risk", "assess", "calibrate", "nearest_failure"]
