"""Lets long work say how far it has come, without the library ever printing."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float, float | None], None]

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_deadline: ContextVar[float] = ContextVar("deadline", default=math.inf)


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


@contextmanager
def reporting_accuracy(subject: str, gap: float) -> Iterator[None]:
    """Add to each report how closely ``subject`` is known so far, from its bounds' ``gap``."""
    outer = _listener.get()
    known = f"within ±{100 * gap / (2 + gap):.2g}%" if gap < math.inf else "not bounded"

    def listen(task: str, done: float, total: float | None) -> None:
        if outer is not None:
            outer(f"{subject}: {known} so far; {task}", done, total)

    with watching_progress(listen):
        yield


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

    token = _deadline.set(min(end, _deadline.get()))
    try:
        with watching_progress(listen):
            yield
    finally:
        _deadline.reset(token)


def time_left() -> float:
    """Return the seconds until the nearest `time_limit` around the caller ends."""
    return _deadline.get() - time.thread_time()


def out_of_time(seconds: float, cure: str) -> str:
    """Return the message for a calculation that reached its time limit."""
    return f"It takes more than {seconds:g} s. {cure}"
