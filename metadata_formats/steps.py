"""Work on a record that pauses between its steps, so that many records can take each step together.

A processor then keeps a step's code and tables in its cache, which the whole of the work overflows.
"""

from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TypeVar, cast

T = TypeVar("T")
Steps = Generator[None, None, T]
_RUN, _RUN_SIZE = 200, 1 << 20


def finish(steps: Steps[T]) -> T:
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return cast(T, end.value)


def finish_together(works: Iterable[Steps[T]]) -> list[T | None]:
    """The results in their order. Work that fails gives None: `finish` tells why."""
    going = dict(enumerate(works))
    results: list[T | None] = [None] * len(going)
    while going:
        for position, steps in list(going.items()):
            try:
                next(steps)
            except Exception as end:
                results[position] = end.value if isinstance(end, StopIteration) else None
                del going[position]
    return results


def runs_of(values: Iterable[T], size_of: Callable[[T], int]) -> Iterator[list[T]]:
    """A failure still comes after every value that was made before it."""
    run: list[T] = []
    size = 0
    try:
        for value in values:
            run.append(value)
            size += size_of(value)
            if len(run) == _RUN or size >= _RUN_SIZE:
                yield run
                run, size = [], 0
    except Exception:
        yield run
        raise
    yield run


def in_runs(values: Iterable[T], size_of: Callable[[T], int]) -> Iterator[T]:
    """The same values, made a run at a time."""
    for run in runs_of(values, size_of):
        yield from run
