"""Counts the programs that a run gives to its backend."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from threading import Lock

from .programs.linear import LinearProgram


class Effort:
    def __init__(self) -> None:
        self.linear = self.integer = 0


_open: ContextVar[tuple[Effort, ...]] = ContextVar("effort", default=())
_lock = Lock()


@contextmanager
def counting() -> Iterator[Effort]:
    """Counts the solves in this block, and in threads that run in a copy of its context."""
    token = _open.set((*_open.get(), effort := Effort()))
    try:
        yield effort
    finally:
        _open.reset(token)


def count(program: LinearProgram) -> None:
    integer = bool(program.integer.any())
    with _lock:
        for effort in _open.get():
            effort.linear += not integer
            effort.integer += integer
