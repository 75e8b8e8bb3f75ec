"""Turns Ctrl-C, SIGTERM and SIGHUP into one request to stop, which a run answers with its results so far."""

from __future__ import annotations

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Literal

SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))
# One request can arrive several times: sent to the process and to its group, or as SIGTERM and then SIGHUP.
_ECHO_SECONDS = 5.0

#: Which request raises `KeyboardInterrupt`.
_Raising = Literal["first", "second", "none"]


class _Catcher:
    """The handler, and the blocks of the main thread that it serves."""

    def __init__(self) -> None:
        self.listeners: list[Callable[[], object]] = []
        self.replaced: dict[int, Any] = {}
        self.raising: _Raising = "second"
        self.asked_at: float | None = None

    def __call__(self, number: int, _: object) -> None:
        if self.asked_at is None:
            self.asked_at = time.monotonic()
            for listener in self.listeners:
                listener()
            if self.raising == "first":
                raise KeyboardInterrupt
        elif self.raising != "none" and (number == signal.SIGINT or time.monotonic() - self.asked_at > _ECHO_SECONDS):
            raise KeyboardInterrupt

    def install(self) -> None:
        for number in SIGNALS:
            # A signal that the program handles or ignores, as under nohup, is its own business.
            usual = signal.default_int_handler if number == signal.SIGINT else signal.SIG_DFL
            if signal.getsignal(number) is usual:
                self.replaced[number] = usual
                signal.signal(number, self)

    def remove(self) -> None:
        for number, usual in self.replaced.items():
            if signal.getsignal(number) is self:
                signal.signal(number, usual)
        self.replaced, self.asked_at = {}, None


_catcher = _Catcher()
if sys.platform != "win32":
    os.register_at_fork(after_in_child=_catcher.remove)


def _in_main_thread() -> bool:
    return threading.current_thread() is threading.main_thread()


@contextmanager
def _raising(which: _Raising) -> Iterator[None]:
    if not _in_main_thread():
        yield
        return
    before, _catcher.raising = _catcher.raising, which
    try:
        yield
    finally:
        _catcher.raising = before


@contextmanager
def catching(listener: Callable[[], object]) -> Iterator[None]:
    """In this block the first request calls `listener`, and a second raises `KeyboardInterrupt`. Blocks may nest."""
    if not _in_main_thread():
        yield
        return
    _catcher.listeners.append(listener)
    try:
        with _raising("second"):
            if len(_catcher.listeners) == 1:
                _catcher.install()
            elif _catcher.asked_at is not None:
                listener()
            yield
    finally:
        _catcher.listeners.pop()
        if not _catcher.listeners:
            _catcher.remove()


@contextmanager
def abandonable() -> Iterator[None]:
    """Within `catching`, work that looks at no deadline and has nothing to save: the first request raises."""

    def check() -> None:
        if _in_main_thread() and _catcher.asked_at is not None:
            raise KeyboardInterrupt from None

    with _raising("first"):
        check()
        try:
            yield
        except Exception:
            check()  # An import of compiled code turns the interruption into an error of its own.
            raise
        check()


@contextmanager
def undisturbed() -> Iterator[None]:
    """Within `catching`, a short write that no request may cut off."""
    with _raising("none"):
        yield
