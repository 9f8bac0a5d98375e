"""Fetches the next page while the caller works on this one."""

from collections.abc import Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def prefetched(source: Iterator[T]) -> Generator[T, None, None]:
    """Yield what `source` yields, staying one step ahead. `source` must not yield None."""
    with ThreadPoolExecutor(1, thread_name_prefix="prefetch") as executor:
        future = executor.submit(next, source, None)
        while (current := future.result()) is not None:
            future = executor.submit(next, source, None)
            yield current
