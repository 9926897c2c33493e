"""Lets a long analysis say how far it has got, without knowing who listens."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

Listener = Callable[[str, float], None]  # what is being done, and how much of it, from 0 to 1

_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)


def advance(work: str, done: float) -> None:
    if listener := _listener.get():
        listener(work, done)


@contextmanager
def listening(listener: Listener) -> Iterator[None]:
    """It hears of each new piece of work, and otherwise a few times a second."""
    last_work = ""
    last_time = 0.0

    def now_and_then(work: str, done: float) -> None:
        nonlocal last_work, last_time
        if work != last_work or time.monotonic() > last_time + 0.2:
            last_work = work
            last_time = time.monotonic()
            listener(work, done)

    token = _listener.set(now_and_then)
    try:
        yield
    finally:
        _listener.reset(token)
