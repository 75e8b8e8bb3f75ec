"""A burst is many solves in a row, with no code of the user's between them. A backend may tidy up once, at its end."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_chores: ContextVar[dict[str, Callable[[], object]] | None] = ContextVar("chores", default=None)


@contextmanager
def burst() -> Iterator[None]:
    chores: dict[str, Callable[[], object]] = {}
    token = _chores.set(chores)
    try:
        yield
    finally:
        _chores.reset(token)
        for chore in chores.values():
            chore()


def tidy_up(name: str, chore: Callable[[], object]) -> None:
    """Do the chore now; or, in a burst, do the last one of this name at its end."""
    if (chores := _chores.get()) is None:
        chore()
    else:
        chores[name] = chore
