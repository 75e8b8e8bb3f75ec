"""Runs independent tasks in this process, in joblib's workers or on a Dask cluster, with the same results on each."""

from __future__ import annotations

import math
import pickle
import signal
import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing, contextmanager, suppress
from typing import Any, TypeVar

from ..core.deadline import Deadline
from ..core.errors import InputError, SolverError, Stopped
from ..core.signals import abandonable
from .packing import pack

Task = TypeVar("Task")
Output = TypeVar("Output")
#: Called with the amount of work done and the amount in all.
OnProgress = Callable[[int, int], object]

# What it takes to start a worker and import a solver in it.
_START_SECONDS = 2.0
_CONNECT_SECONDS = 10
_NO_WORKER_SECONDS = 120


class _Lost:
    """In place of the output of a task that killed its worker every time."""


def run_tasks(
    work: Callable[[Task, Deadline], Output],
    tasks: Sequence[Task],
    keep: Callable[[int, Output], object],
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    deadline: Deadline | None = None,
    long: bool = False,
    lost: Callable[[Task, str], Output] | None = None,
) -> None:
    """Call `keep(index, work(task, deadline))` for each task as it ends. At the deadline or Ctrl-C, raise `Stopped`.

    Work begins in this process and moves to workers once that is seen to pay; `long` says that it will. `lost` gives
    the output of a task that keeps killing its worker, which is otherwise a `SolverError`.
    """
    deadline = deadline or Deadline()
    if jobs is not None and jobs < 1:
        raise InputError(f"jobs must be 1 or more, not {jobs}")
    waiting = dict(enumerate(tasks))

    def finish(index: int, output: Any) -> None:
        if isinstance(output, _Lost):
            reason = "a worker process died more than once on the same task; it may have run out of memory"
            if lost is None:
                raise SolverError(reason)
            output = lost(waiting[index], reason)
        keep(index, output)
        del waiting[index]

    try:
        if scheduler is not None:
            if waiting:
                _on_cluster(work, waiting, finish, scheduler, deadline)
            return
        seconds = math.inf if long else 0.0
        while waiting:
            deadline.check()
            if seconds * len(waiting) > _START_SECONDS:
                workers = min(jobs or cores(), len(waiting))
                if workers > 1 and seconds * len(waiting) * (1 - 1 / workers) > _START_SECONDS:
                    _on_workers(work, waiting, finish, workers, deadline)
                    return
            index, started = next(iter(waiting)), time.perf_counter()
            finish(index, _on_one_thread(work, waiting[index], deadline))
            seconds = time.perf_counter() - started
    except KeyboardInterrupt:
        deadline.interrupt()
        raise Stopped("interrupted") from None
    except Exception:
        # A signal to the whole job also ends workers and schedulers, and their loss is then no failure.
        if deadline.interrupted:
            raise Stopped("interrupted") from None
        raise


def end_workers() -> None:
    """For a process that leaves with `os._exit`, which idle workers would outlive."""
    if "joblib" in sys.modules:
        from joblib.externals.loky import get_reusable_executor

        as_it_is: Any = {"reuse": True}
        get_reusable_executor(**as_it_is).shutdown(kill_workers=True)


def cores() -> int:
    from joblib import cpu_count

    return cpu_count()


def _on_one_thread(work: Callable[[Any, Deadline], Any], task: Any, deadline: Deadline) -> Any:
    # The last digits of a matrix product depend on how many threads share it.
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        return work(task, deadline)


def _remote(index: int, packed: bytes, seconds: float) -> tuple[int, Any]:
    deadline = Deadline(seconds)
    work, task = pickle.loads(packed)
    return index, _on_one_thread(work, task, deadline)


@contextmanager
def _ignoring_ctrl_c() -> Iterator[None]:
    if threading.current_thread() is not threading.main_thread() or not callable(signal.getsignal(signal.SIGINT)):
        yield
        return
    before = signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


@contextmanager
def _deferring_hangup() -> Iterator[None]:
    """Processes started here never hear SIGHUP. It would end joblib's tracker, which cleans up after the workers."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


@contextmanager
def _quiet_shutdown() -> Iterator[None]:
    """A pool that is ended with a task just queued kills its workers, and then its own thread trips over that task."""
    before = threading.excepthook

    def hook(failure: threading.ExceptHookArgs) -> None:
        if not (failure.exc_type is KeyError and failure.thread and failure.thread.name == "ExecutorManagerThread"):
            before(failure)

    threading.excepthook = hook
    try:
        yield
    finally:
        threading.excepthook = before


def _on_workers(
    work: Any, waiting: dict[int, Any], finish: Callable[[int, Any], None], workers: int, deadline: Deadline
) -> None:
    from joblib import Parallel, delayed

    def run(indices: list[int]) -> None:
        deadline.check()
        # Packed as each starts, so that it carries the time then left.
        calls = (delayed(_remote)(index, pack((work, waiting[index])), deadline.remaining) for index in indices)
        singly: Any = {"batch_size": 1, "pre_dispatch": "n_jobs"}
        pool = Parallel(workers, return_as="generator_unordered", **singly)
        with _ignoring_ctrl_c(), _deferring_hangup():  # Workers inherit this, and leave both signals to us.
            outputs: Any = pool(calls)
        with warnings.catch_warnings(), _quiet_shutdown(), closing(outputs):
            warnings.filterwarnings("ignore", module="joblib")  # It warns of the tasks that a stop cancels.
            while ended := _next_output(outputs):
                finish(*ended)
                if waiting:
                    deadline.check()

    with suppress(BrokenExecutor):
        run(list(waiting))
    # One death ends the whole pool. One at a time, the task that is to blame shows itself.
    for index in list(waiting):
        try:
            run([index])
        except BrokenExecutor:
            deadline.check()
            finish(index, _Lost())


def _next_output(outputs: Iterator[tuple[int, Any]]) -> tuple[int, Any] | None:
    with abandonable():
        return next(outputs, None)


def _connect(scheduler: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError('a scheduler needs Dask; install it with: pip install "dask[distributed]"') from None
    try:
        with abandonable():
            return Client(scheduler, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {scheduler!r}: {error}") from error


def _on_cluster(
    work: Any, waiting: dict[int, Any], finish: Callable[[int, Any], None], scheduler: str, deadline: Deadline
) -> None:
    # Not through joblib's Dask backend, which waits for ever on a task that the scheduler has given up.
    with _connect(scheduler) as client, warnings.catch_warnings():
        from distributed import KilledWorker

        # Each task carries its own data: scattered data would die with the worker that holds it.
        warnings.filterwarnings("ignore", "Sending large graph")
        unsent, running, staffed = list(waiting), {}, time.monotonic()
        # The scheduler blames every task that was queued on a dead worker. Those run again last, one at a time.
        suspects: set[int] = set()
        try:
            while waiting:
                deadline.check()
                with abandonable():
                    slots = sum(client.nthreads().values())
                if slots:
                    staffed = time.monotonic()
                elif time.monotonic() - staffed > _NO_WORKER_SECONDS:
                    raise SolverError(f"the Dask cluster at {scheduler} has had no worker for {_NO_WORKER_SECONDS} s")
                while unsent and len(running) < (1 if unsent[0] in suspects else 2 * max(slots, 1)):
                    index = unsent.pop(0)
                    packed = pack((work, waiting[index]))
                    running[index] = client.submit(_remote, index, packed, deadline.remaining, pure=False)
                ended = [index for index, future in running.items() if future.done()]
                for index in ended:
                    try:
                        output = running[index].result(timeout=_CONNECT_SECONDS)[1]
                    except TimeoutError:
                        if running[index].status == "error":
                            raise  # The task's own.
                        continue  # Its worker died with the output, and the task runs again.
                    except KilledWorker:
                        output = _Lost()
                    del running[index]
                    if isinstance(output, _Lost) and index not in suspects:
                        suspects.add(index)
                        unsent.append(index)
                    else:
                        finish(index, output)
                if not ended:
                    time.sleep(0.05)
        except ImportError as error:
            raise SolverError(f"every Dask worker needs gridhedge and the solver installed: {error}") from error
        except Exception as error:
            if client.status == "running" and not type(error).__module__.startswith("distributed"):
                raise
            raise SolverError(f"the Dask cluster at {scheduler} failed or was lost: {error}") from error
