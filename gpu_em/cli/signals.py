"""SIGTERM, as a scheduler or a container sends it, acts as Ctrl-C does. Only commands set this."""

import contextlib
import signal
import threading
from collections.abc import Iterator

_terminated = threading.Event()


def stop_code() -> int:
    """The exit code for having been told to stop."""
    return 128 + (signal.SIGTERM if _terminated.is_set() else signal.SIGINT)


@contextlib.contextmanager
def termination_interrupts() -> Iterator[None]:
    def interrupt(*_: object) -> None:
        if not _terminated.is_set():  # a second one must not cut the writing short
            _terminated.set()
            raise KeyboardInterrupt

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _terminated.clear()
    previous = signal.signal(signal.SIGTERM, interrupt)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)
