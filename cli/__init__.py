"""The `gridhedge` command. Nothing heavy is imported until a command runs, so that `--help` is quick."""

import atexit
import gc
import os

from .process import defer_signals

__all__ = ["main"]


def main() -> None:
    defer_signals()
    # BLAS reads this when NumPy is imported; starting its threads only to limit them later costs time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make a million objects that live to the end. Looking for cycles among them is a tenth of a small run.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    from .app import app
    from .streams import protect_streams

    protect_streams()
    app(prog_name="gridhedge")
