import threading

import pytest

from gridhedge.core import Deadline, Stopped, deadline


def test_a_shorter_deadline_is_interrupted_with_its_parent():
    parent = Deadline()
    child = parent.within(1000)
    assert not child.expired
    parent.interrupt()
    assert child.expired
    assert child.interrupted


def test_watch_cancels_the_work_and_returns_what_it_had():
    cancelled = threading.Event()
    assert Deadline(0).watch(lambda: cancelled.wait() and "best so far", cancelled.set) == "best so far"


def test_work_that_ignores_the_deadline_is_left_behind(monkeypatch):
    monkeypatch.setattr(deadline, "_GRACE_SECONDS", 0.0)
    release = threading.Event()
    with pytest.raises(Stopped):
        Deadline(0).watch(release.wait, lambda: None)
    assert deadline.solver_still_running()
    release.set()


def test_watch_passes_errors_on():
    with pytest.raises(ZeroDivisionError):
        Deadline().watch(lambda: 1 / 0, lambda: None)
