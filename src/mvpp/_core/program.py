"""Running as a program of its own: a quick start, and an end at once when it is interrupted."""

import atexit
import contextlib
import gc
import os
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator

from mvpp._core.files import remove_partial_files

_STOPPING = (signal.SIGINT, signal.SIGTERM)
# How long the program gets to end in order. Python sees no signal while a kernel runs.
_GRACE_SECONDS = 0.5
# Imports make many objects and little garbage. Python's default of 700 would search them often.
_OBJECTS_BETWEEN_COLLECTIONS = 10_000
_SHOW_CURSOR = "\x1b[?25h\n"


@contextlib.contextmanager
def running_as_program() -> Iterator[None]:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)  # the end of the process frees all objects faster
    with _stopping_at_once():
        yield


@contextlib.contextmanager
def _stopping_at_once() -> Iterator[None]:
    """Meanwhile Ctrl-C or a request to terminate ends the program, with its workers."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    writer.setblocking(False)
    handlers = {
        number: signal.signal(number, signal.default_int_handler)
        for number in _STOPPING
        if signal.getsignal(number) not in (signal.SIG_IGN, None)
    }
    earlier = signal.set_wakeup_fd(writer.fileno())
    threading.Thread(target=_watch, args=(reader,), daemon=True).start()
    try:
        yield
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)
    finally:
        signal.set_wakeup_fd(earlier)
        for number, handler in handlers.items():
            signal.signal(number, handler)
        writer.close()


def become_worker() -> None:
    """In a forked process: leave Ctrl-C to the parent, which stops its workers."""
    signal.set_wakeup_fd(-1)
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


@contextlib.contextmanager
def starting_workers() -> Iterator[None]:
    """Programs that are started meanwhile leave Ctrl-C to this one, even while they import."""
    handler = signal.getsignal(signal.SIGINT)
    if handler is None or threading.current_thread() is not threading.main_thread():
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def _watch(signals: socket.socket) -> None:
    with signals:
        while (received := signals.recv(1)) and received[0] not in _STOPPING:
            pass
    if received:
        import multiprocessing

        time.sleep(_GRACE_SECONDS)
        for worker in multiprocessing.active_children():
            worker.kill()
        remove_partial_files()
        if sys.stderr.isatty():
            os.write(sys.stderr.fileno(), _SHOW_CURSOR.encode())
        os._exit(128 + signal.SIGINT)
