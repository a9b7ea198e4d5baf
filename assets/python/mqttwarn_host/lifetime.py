"""When this process ends, and when a call does."""
import io
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Optional

PR_SET_PDEATHSIG = 1
EXIT_GRACE_SECONDS = 1.0


def prepare_process() -> None:
    # systemd signals every process of a unit, and the daemon still needs this one while it stops. Unlike SIG_IGN,
    # a handler is not inherited by the programs that users start.
    for number in (signal.SIGHUP, signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: None)
    # The end of the requests also ends the process, but not while a call keeps the interpreter to itself.
    with suppress(ImportError, OSError, AttributeError):
        import ctypes

        ctypes.CDLL(None).prctl(PR_SET_PDEATHSIG, ctypes.c_ulong(signal.SIGKILL))
    # At the default of 5 ms, one busy task would slow functions to 200 calls a second.
    sys.setswitchinterval(0.0001)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="backslashreplace", line_buffering=True)


def use_time_zone(zone: Optional[str]) -> None:
    if zone is None:
        os.environ.pop("TZ", None)
    else:
        os.environ["TZ"] = zone
    time.tzset()


def exit_soon() -> None:
    """Bounds the wait for running threads and `atexit` handlers."""
    timer = threading.Timer(EXIT_GRACE_SECONDS, os._exit, [0])
    timer.daemon = True
    timer.start()


class TookTooLong(BaseException):
    """No `Exception`, so that a loop which catches those ends too."""


class TimeLimit:
    """Interrupts a call in the main thread. That keeps module state, which replacing the process would lose."""

    def __init__(self, seconds: float) -> None:
        self._seconds = seconds
        self._running = False
        signal.signal(signal.SIGALRM, self._interrupt)

    def run(self, call: Callable[[], Any]) -> Any:
        self._running = True
        signal.setitimer(signal.ITIMER_REAL, self._seconds)
        try:
            return call()
        finally:
            self._running = False
            signal.setitimer(signal.ITIMER_REAL, 0)

    def _interrupt(self, *_: object) -> None:
        if self._running:
            raise TookTooLong(f"it took longer than {self._seconds:g}s")
