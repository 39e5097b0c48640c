"""Lets long work say how far it has come, without the library ever printing."""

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
