"""The start and the end of the process, when a request to stop has no run to go to."""

import signal
import sys

# Named again here, since the core takes too long to import.
_SIGNALS = tuple(getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name))
_deferring = False


def defer_signals() -> None:
    """Keep requests to stop waiting, until `admit_signals`."""
    global _deferring
    if sys.platform != "win32":
        _deferring = True
        signal.pthread_sigmask(signal.SIG_BLOCK, _SIGNALS)


def admit_signals() -> None:
    if sys.platform != "win32" and _deferring:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, _SIGNALS)


def ignore_signals() -> None:
    """All is done, and a request to stop could only change the exit status or keep the workers from being ended."""
    if _deferring:
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
