"""Keeps two runs out of one output folder."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from ...core.errors import InputError, warn
from .output import prepare_folder

_LOCK = ".gridhedge.lock"


@contextmanager
def reserved(folder: str | os.PathLike[str] | None) -> Iterator[None]:
    """Create the folder, if there is one, and refuse it while another run has it.

    The lock is the system's, which ends with its process: the file that a killed run leaves means nothing.
    """
    if folder is None:
        yield
        return
    from filelock import FileLock, Timeout

    path = prepare_folder(folder).absolute() / _LOCK
    lock = FileLock(path, fallback_to_soft=False)
    try:
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError("is in use by another run; wait for it to end, or choose another folder", folder) from None
    except (OSError, NotImplementedError) as error:
        warn(f"cannot be locked ({error}), so make sure that no other run writes here", folder)
    try:
        yield
    finally:
        # Removed while it is still held, so that it cannot be the next run's.
        with suppress(OSError):
            path.unlink()
        lock.release()
