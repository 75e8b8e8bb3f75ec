"""Runs a solver in a process of its own, for solvers that print, take over Ctrl-C or cannot be cancelled.

A worker serves one solve after another. It leads a process group and owns a temporary folder, and both go when the
deadline passes or the program ends, even if the program is killed.
"""

from __future__ import annotations

import atexit
import contextlib
import math
import os
import pickle
import queue
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from typing import Any

from ..core.backend import Solution, Stop
from ..core.deadline import Deadline
from ..core.errors import Stopped

# How long a solver may take to hand over its best point, once it has been told to stop.
_PATIENCE = 1.5

_idle: list[_Worker] = []


def run_apart(deadline: Deadline, function: Callable[..., Solution], *arguments: Any) -> Solution:
    """`function(*arguments, seconds left)` in a worker. At the deadline it gets SIGINT, and soon after is killed."""
    worker = _take()
    try:
        solution = deadline.watch(lambda: worker.call(deadline, function, arguments), worker.cancel)
    except (EOFError, OSError, pickle.UnpicklingError, Stopped):
        worker.close()
        if deadline.expired:
            return Solution(Stop.LIMIT)
        return Solution(Stop.FAILED, message=f"the solver's process ended with status {worker.process.returncode}")
    except BaseException:
        worker.close()
        raise
    if not deadline.expired:
        _idle.append(worker)
        return solution
    worker.close()
    # A solver that was cut short may call anything infeasible.
    return solution if solution.stop in (Stop.OPTIMAL, Stop.LIMIT) else Solution(Stop.LIMIT)


def _take() -> _Worker:
    with contextlib.suppress(IndexError):
        while (worker := _idle.pop()).process.poll() is not None:
            worker.close()
        return worker
    return _Worker()


@atexit.register
def _close_idle() -> None:
    while _idle:
        _idle.pop().close()


if sys.platform != "win32":
    os.register_at_fork(after_in_child=_idle.clear)


class _Worker:
    def __init__(self) -> None:
        self.folder = tempfile.mkdtemp(prefix="gridhedge-")
        self.kill_at = math.inf
        self.ready = False
        settings = dict.fromkeys(("TMPDIR", "TMP", "TEMP"), self.folder) | {"OPENBLAS_NUM_THREADS": "1"}
        self.process = subprocess.Popen(
            [sys.executable, "-P", "-c", f"from {__name__} import serve; serve()", self.folder],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings | {"PYTHONPATH": os.pathsep.join(map(os.path.abspath, sys.path))},
            start_new_session=True,
        )

    def call(self, deadline: Deadline, function: Callable[..., Solution], arguments: tuple[Any, ...]) -> Solution:
        requests, replies = self.process.stdin, self.process.stdout
        assert requests is not None and replies is not None
        self.ready = self.ready or pickle.load(replies)
        pickle.dump((function, (*arguments, deadline.remaining)), requests)
        requests.flush()
        return pickle.load(replies)

    def cancel(self) -> None:
        # Only one SIGINT: several make some solvers abort.
        if self.kill_at == math.inf:
            self.kill_at = time.monotonic() + _PATIENCE
            _signal_group(self.process.pid, kill=False)
        elif time.monotonic() > self.kill_at:
            _signal_group(self.process.pid, kill=True)

    def close(self) -> None:
        if self.process.returncode is None:
            _signal_group(self.process.pid, kill=True)
        self.process.wait()
        for pipe in (self.process.stdin, self.process.stdout):
            with contextlib.suppress(OSError):
                assert pipe is not None
                pipe.close()
        shutil.rmtree(self.folder, ignore_errors=True)


def _signal_group(leader: int, kill: bool) -> None:
    if sys.platform != "win32":
        with contextlib.suppress(ProcessLookupError, PermissionError):
            os.killpg(leader, signal.SIGKILL if kill else signal.SIGINT)
    elif kill:
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(leader)], capture_output=True, check=False)


def serve() -> None:
    """The worker's side. Its standard input closes when the program that started it ends."""
    # A handler, since an ignored signal would stay ignored in the solver's own process.
    signal.signal(signal.SIGINT, lambda *_: None)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    requests: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def leave() -> None:
        shutil.rmtree(sys.argv[1], ignore_errors=True)
        _signal_group(os.getpid(), kill=True)

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            leave()

    threading.Thread(target=listen, daemon=True).start()
    reply: object = True
    try:
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            function, arguments = requests.get()
            try:
                reply = function(*arguments)
            except Exception as error:
                reply = Solution(Stop.FAILED, message=repr(error))
    finally:
        leave()
