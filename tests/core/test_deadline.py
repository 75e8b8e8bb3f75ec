import signal
import threading

import pytest

from gridhedge.core import Deadline, Stopped, deadline, signals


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


@pytest.fixture
def usual_handlers():
    usual = {number: signal.SIG_DFL for number in signals.SIGNALS} | {signal.SIGINT: signal.default_int_handler}
    before = {number: signal.signal(number, handler) for number, handler in usual.items()}
    yield usual
    for number, handler in before.items():
        signal.signal(number, handler)


@pytest.mark.parametrize("number", signals.SIGNALS)
def test_a_signal_interrupts_every_run_in_the_block_and_no_later_one(usual_handlers, number):
    outer, inner, next_inner, later = (Deadline() for _ in range(4))
    with outer.catching_ctrl_c():
        with inner.catching_ctrl_c():
            signal.raise_signal(number)
        with next_inner.catching_ctrl_c():
            assert outer.interrupted and inner.interrupted and next_inner.interrupted
    assert {each: signal.getsignal(each) for each in usual_handlers} == usual_handlers
    with later.catching_ctrl_c():
        assert not later.interrupted


def test_a_second_request_raises_unless_it_is_an_echo(usual_handlers, monkeypatch):
    with Deadline().catching_ctrl_c():
        monkeypatch.setattr(signals, "_ECHO_SECONDS", 1e9)
        signal.raise_signal(signal.SIGTERM)
        signal.raise_signal(signal.SIGTERM)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        monkeypatch.setattr(signals, "_ECHO_SECONDS", -1)
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGTERM)


def test_the_programs_own_handlers_are_left_alone(usual_handlers):
    heard, clock = [], Deadline()
    signal.signal(signal.SIGTERM, lambda *_: heard.append("before"))
    with clock.catching_ctrl_c():
        signal.raise_signal(signal.SIGTERM)
        signal.signal(signal.SIGINT, lambda *_: heard.append("during"))
    signal.raise_signal(signal.SIGINT)
    assert (heard, clock.interrupted) == (["before", "during"], False)


def test_an_interruption_that_became_another_error_is_still_one(usual_handlers):
    with Deadline().catching_ctrl_c(), pytest.raises(KeyboardInterrupt), signals.abandonable():
        try:
            signal.raise_signal(signal.SIGTERM)
        except KeyboardInterrupt:
            raise ImportError("initialization failed") from None
