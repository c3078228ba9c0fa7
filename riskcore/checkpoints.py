"""Lets long work that draws no scenarios report to whoever is waiting for it, and so be stopped."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_QUIET_SECONDS = 0.1
_listener: ContextVar[Callable[[], None] | None] = ContextVar("listener", default=None)


def checkpoint() -> None:
    """Call this thread's listener, if it has one. An exception from it passes on."""
    if (listener := _listener.get()) is not None:
        listener()


@contextmanager
def listening(listener: Callable[[], None]) -> Iterator[None]:
    """Call `listener` at this thread's checkpoints, but no more than ten times a second."""
    due = time.monotonic() + _QUIET_SECONDS

    def when_due() -> None:
        nonlocal due
        if time.monotonic() >= due:
            listener()
            due = time.monotonic() + _QUIET_SECONDS

    token = _listener.set(when_due)
    try:
        yield
    finally:
        _listener.reset(token)
