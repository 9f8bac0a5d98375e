"""The rows of the table."""

import sys
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import NamedTuple, TypeVar

HEAD = "| Work | Result | Floor | Held | Measured |\n|---|---|---|---|---|"
MISSED = "**missed**"
T = TypeVar("T")


class Target(NamedTuple):
    limit: float
    unit: str = " times"
    is_ceiling: bool = False


def row(work: str, values: Sequence[float], target: Target | None, detail: str) -> str:
    """The median of the values, with the least and the greatest."""
    middle = median(values)
    digits = 2 if middle < 20 else 0
    spread = f" ({min(values):.{digits}f} to {max(values):.{digits}f})" if len(values) > 1 else ""
    if target is None:
        return f"| {work} | {middle:.{digits}f} times{spread} | | | {detail} |"
    held = middle <= target.limit if target.is_ceiling else middle >= target.limit
    floor = f"{'at most ' * target.is_ceiling}{target.limit:g}{target.unit}"
    return f"| {work} | {middle:.{digits}f}{target.unit}{spread} | {floor} | {'yes' if held else MISSED} | {detail} |"


def against(
    work: str, ours: Sequence[float], peers: Sequence[float], floor: float | None, count: int, unit: str = "records"
) -> str:
    """From the seconds that each side took in each round. A ratio is taken within its round."""
    ratios = [peer / our for our, peer in zip(ours, peers, strict=True)]
    detail = f"{count / median(ours):,.0f} against {count / median(peers):,.0f} {unit}/s; {count:,} {unit}"
    return row(work, ratios, Target(floor) if floor else None, detail)


def interleaved(rounds: int, sides: Mapping[str, Callable[[], T]]) -> dict[str, list[T]]:
    """Each side once in each round. The order is reversed from round to round, so that drift favours none."""
    results: dict[str, list[T]] = {name: [] for name in sides}
    for number in range(rounds):
        for name in reversed(list(sides)) if number % 2 else sides:
            results[name].append(sides[name]())
    return results


def note(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)
