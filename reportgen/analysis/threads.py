"""Shares work on large arrays between two cores. Results come in order, so the threads cannot change a figure."""

from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

_THREADS = 2
_Result = TypeVar("_Result")


def in_threads(work: Callable[..., _Result], *arguments: Iterable[Any]) -> Iterator[_Result]:
    """As `map`."""
    pool = ThreadPoolExecutor(_THREADS)
    try:
        yield from pool.map(work, *arguments)
    finally:
        pool.shutdown(cancel_futures=True)
