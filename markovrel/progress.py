"""Lets long work say how far it has come, without the library ever printing."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def report_progress(task: str, done: float, total: float | None = None) -> None:
    """Tell the current listener, if any, that ``done`` of ``total`` units of ``task`` are over."""
    listener = _listener.get()
    if listener is not None:
        listener(task, done, total)


@contextmanager
def watching_progress(listener: Listener) -> Iterator[None]:
    """Send the progress reported inside the block to ``listener``."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


class OutOfTime(BaseException):
    """Ends the work under `time_limit`. Like an interrupt, it passes every handler on its way."""


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """Raise `OutOfTime` at the first report of progress after so much processor time.

    Whatever was being computed is left half done, and must not be used again.
    """
    outer, end = _listener.get(), time.thread_time() + seconds

    def listen(task: str, done: float, total: float | None) -> None:
        if time.thread_time() > end:
            raise OutOfTime
        if outer is not None:
            outer(task, done, total)

    with watching_progress(listen):
        yield
