"""One program inside HiGHS. Every call's status is read, and the thread's scheduler is left as it was found."""

from __future__ import annotations

from typing import Any

import numpy as np

from ..core.arrays import Floats, Indices, Sparse
from ..core.backend import Limits, Stop
from ..core.burst import tidy_up
from ..core.errors import Stopped
from ..core.programs.linear import LinearProgram

# A cold solve with more entries than this may take long enough that Ctrl-C must be able to reach it.
WATCHED_ENTRIES = 20_000

_OPTIONS = {
    "output_flag": False,
    "threads": 1,
    "mip_abs_gap": 1e-9,
    # Shift factors are tiny but many, and the default would drop them.
    "small_matrix_value": 1e-12,
}
_STOPS = {
    "kOptimal": Stop.OPTIMAL,
    "kInfeasible": Stop.INFEASIBLE,
    "kUnboundedOrInfeasible": Stop.UNBOUNDED,
    "kUnbounded": Stop.UNBOUNDED,
    "kTimeLimit": Stop.LIMIT,
    "kInterrupt": Stop.LIMIT,
}


class Session:
    def __init__(self, program: LinearProgram, **options: Any) -> None:
        import highspy

        self.highs: Any = highspy.Highs()
        self.refusal, self.dropped = "", False
        self.status = "kNotset"
        self._ok, self._error = highspy.HighsStatus.kOk, highspy.HighsStatus.kError
        for name, value in (_OPTIONS | options).items():
            self.set(name, value)
        matrix = program.matrix.copy()
        matrix.sum_duplicates()
        self.call(
            "passModel",
            *(program.columns, program.rows, matrix.nnz, 2, 1, program.offset),
            *(program.cost, program.lower, program.upper, program.row_lower, program.row_upper),
            *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
            program.integer.astype(np.int32),
        )

    def call(self, method: str, *arguments: Any) -> None:
        if not self.refusal and (status := getattr(self.highs, method)(*arguments)) != self._ok:
            if status == self._error:
                self.refusal = method
            else:
                self.dropped = True

    def set_bounds(self, which: Indices, lower: Floats, upper: Floats) -> None:
        self.call("changeColsBounds", len(which), which, lower, upper)

    def set_row_bounds(self, which: Indices, lower: Floats, upper: Floats) -> None:
        self.call("changeRowsBounds", len(which), which, lower, upper)

    def set_cost(self, which: Indices, cost: Floats) -> None:
        self.call("changeColsCost", len(which), which, cost)

    def add_rows(self, rows: Sparse, lower: Floats, upper: Floats) -> None:
        self.call("addRows", len(lower), lower, upper, rows.nnz, rows.indptr, rows.indices, rows.data)

    def add_columns(self, columns: Sparse, cost: Floats, lower: Floats, upper: Floats) -> None:
        self.call("addCols", len(cost), cost, lower, upper, columns.nnz, columns.indptr, columns.indices, columns.data)

    def set(self, option: str, value: object) -> None:
        if self.highs.setOptionValue(option, value) != self._ok:
            self.refusal = self.refusal or f"the option {option} = {value}"

    @property
    def stop(self) -> Stop:
        """Why the last run ended. UNBOUNDED may also mean infeasible."""
        return _STOPS.get(self.status, Stop.FAILED)

    def run(self) -> None:
        """Solve on this thread.

        The first run on a thread gives it a scheduler, and HiGHS then refuses there any other number of threads. So
        ours is removed after each run, or burst of runs; one that the user's own solves left is borrowed.
        """
        highs = self.highs
        if self.refusal:
            self.status = f"a refusal of {self.refusal}"
            return
        status = highs.run()
        if status == self._error and self._has_other_scheduler():
            # The serial simplex method takes the same steps with any scheduler. Searches get a thread of their own.
            self.set("threads", 0)
            status = highs.run()
            self.set("threads", 1)
        else:
            tidy_up("highs", lambda: highs.resetGlobalScheduler(False))
        # After an error the model's status may be that of an earlier run.
        self.status = "an error" if status == self._error else highs.getModelStatus().name

    def _has_other_scheduler(self) -> bool:
        empty = type(self.highs)()
        empty.setOptionValue("output_flag", False)
        empty.setOptionValue("threads", 1)
        return empty.run() == self._error

    def run_watched(self, limits: Limits) -> bool:
        """Solve on a new thread, under the deadline. False if HiGHS did not return: the session is then lost."""
        try:
            limits.deadline.watch(self.run, lambda: self.set("time_limit", 0.0))
        except Stopped:
            return False
        return True
