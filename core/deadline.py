"""One clock for a whole run, which also carries the request to stop."""

from __future__ import annotations

import math
import threading
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import TypeVar

from .errors import Stopped
from .signals import catching

T = TypeVar("T")

_GRACE_SECONDS = 2.0
_SOLVER_THREAD = "gridhedge-solver"


class Deadline:
    """Expires after `seconds` (never, by default), or when interrupted."""

    def __init__(self, seconds: float | None = None) -> None:
        self._end = math.inf if seconds is None else time.monotonic() + seconds
        self._interrupt = threading.Event()

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining <= 0.0

    @property
    def interrupted(self) -> bool:
        return self._interrupt.is_set()

    def interrupt(self) -> None:
        self._interrupt.set()

    def check(self) -> None:
        if self.expired:
            raise Stopped("interrupted" if self.interrupted else "the time limit was reached")

    def within(self, seconds: float) -> Deadline:
        """A deadline no later than this one, and interrupted together with it."""
        child = Deadline(min(seconds, self.remaining))
        child._interrupt = self._interrupt
        return child

    def catching_ctrl_c(self) -> AbstractContextManager[None]:
        """In this block Ctrl-C, SIGTERM or SIGHUP interrupts the deadline, and a second Ctrl-C raises as usual.

        A signal that the program handles or ignores itself is left alone.
        """
        return catching(self.interrupt)

    def watch(self, work: Callable[[], T], cancel: Callable[[], object]) -> T:
        """Run a native call that releases the GIL, and call `cancel` once this deadline expires.

        Solvers look at their clocks rarely in some phases. One that does not return soon after `cancel` is left
        to end in the background, and `Stopped` is raised.
        """
        results: list[T] = []
        errors: list[BaseException] = []
        done = threading.Event()

        def run() -> None:
            try:
                results.append(work())
            except BaseException as error:
                errors.append(error)
            done.set()

        threading.Thread(target=run, name=_SOLVER_THREAD, daemon=True).start()
        give_up = math.inf
        try:
            while not done.wait(0.05):
                if self.expired:
                    cancel()
                    give_up = min(give_up, time.monotonic() + _GRACE_SECONDS)
                    if time.monotonic() > give_up:
                        self.check()
        except KeyboardInterrupt:
            cancel()
            raise
        if errors:
            raise errors[0]
        return results[0]


def solver_still_running() -> bool:
    """Whether a solver was left behind. If so, leave the process with `os._exit`: a normal exit can crash in it."""
    return any(thread.name == _SOLVER_THREAD for thread in threading.enumerate())
