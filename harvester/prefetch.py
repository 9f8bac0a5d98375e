"""Fetches the next page while the caller works on this one."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

T = TypeVar("T")


def prefetched(source: Iterator[T], steps: Callable[[T], int] = lambda _: 1) -> Generator[T, None, None]:
    """Yield what `source` yields, staying `steps` ahead of each. `source` must not yield None."""
    ahead = ThreadPoolExecutor(1, thread_name_prefix="prefetch")
    try:
        coming = deque([ahead.submit(next, source, None)])
        while (current := coming.popleft().result()) is not None:
            coming.extend(ahead.submit(next, source, None) for _ in range(steps(current) - len(coming)))
            yield current
    finally:
        ahead.shutdown(cancel_futures=True)
