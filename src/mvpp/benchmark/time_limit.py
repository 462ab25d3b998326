"""Giving up on work that takes too much CPU time."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


class OutOfTime(BaseException):
    """No `Exception`, so that no method or library takes it for a failure of its own."""


@contextmanager
def cpu_limit(seconds: float | None) -> Iterator[None]:
    """Raise `OutOfTime` in the block. Only a main thread on Unix can be stopped like that."""
    is_main = threading.current_thread() is threading.main_thread()
    if seconds is None or not is_main or not hasattr(signal, "setitimer"):
        yield
        return

    def stop(number: int, frame: object) -> None:
        raise OutOfTime

    earlier = signal.signal(signal.SIGPROF, stop)
    # It repeats, since an exception that lands in a finaliser or callback is dropped.
    signal.setitimer(signal.ITIMER_PROF, seconds, 1.0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, earlier)
