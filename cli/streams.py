"""Standard output and error that may be closed, unread or full without ending a run."""

from __future__ import annotations

import ctypes
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any, TextIO


class _Forgiving:
    """A text stream that discards everything from its first failure on. `failure` is that error."""

    def __init__(self, stream: TextIO) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        with self._forgiven():
            self._stream.write(text)
        return len(text)

    def flush(self) -> None:
        with self._forgiven():
            self._stream.flush()

    @contextmanager
    def _forgiven(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            self.failure = self.failure or error
            _discard(self._stream.fileno())


def _discard(descriptor: int) -> None:
    null = os.open(os.devnull, os.O_RDWR)
    if null == descriptor:
        os.set_inheritable(null, True)
    else:
        os.dup2(null, descriptor)
        os.close(null)


def protect_streams() -> None:
    for descriptor in range(3):
        try:
            os.fstat(descriptor)
        except OSError:
            # Otherwise the next file to be opened takes this number, and whatever a solver prints.
            _discard(descriptor)
    for descriptor, name in ((1, "stdout"), (2, "stderr")):
        stream = getattr(sys, name) or os.fdopen(descriptor, "w", closefd=False)
        # A name that the console's code page lacks must not end a finished run.
        if reconfigure := getattr(stream, "reconfigure", None):
            reconfigure(errors="backslashreplace")
        setattr(sys, name, _Forgiving(stream))


def lost_output() -> str | None:
    """Why standard output is incomplete, unless that is because its reader has left."""
    sys.stdout.flush()
    failure = sys.stdout.failure if isinstance(sys.stdout, _Forgiving) else None
    return None if failure is None or isinstance(failure, ConnectionError) else failure.strerror or str(failure)


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Divert what plug-ins, native solvers and their child processes print."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        with suppress(OSError, TypeError, AttributeError):
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)
