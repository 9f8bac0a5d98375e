"""The rows of the table."""

import sys
from collections.abc import Callable, Mapping, Sequence
from statistics import median
from typing import TypeVar

HEAD = "| Work | Result | Memory | Measured |\n|---|---|---|---|"
T = TypeVar("T")


def row(work: str, values: Sequence[float], unit: str, detail: str, megabytes: float | None = None) -> str:
    """Return a row with the median of the values, and the least and the greatest."""
    middle = median(values)
    digits = 2 if middle < 20 else 0
    spread = f" ({min(values):.{digits}f} to {max(values):.{digits}f})" if len(values) > 1 else ""
    memory = f"{megabytes:.0f} MB" if megabytes else ""
    return f"| {work} | {middle:.{digits}f} {unit}{spread} | {memory} | {detail} |"


def against(
    work: str, ours: Sequence[float], peers: Sequence[float], count: int, megabytes: float, unit: str = "records"
) -> str:
    """Return a row from the seconds that each side took in each round. A ratio is taken within its round."""
    ratios = [peer / our for our, peer in zip(ours, peers, strict=True)]
    rates = f"{count / median(ours):,.0f} against {count / median(peers):,.0f} {unit}/s"
    detail = f"{count:,} {unit} in {median(ours):.1f} against {median(peers):.1f} s; {rates}"
    return row(work, ratios, "times as fast", detail, megabytes)


def interleaved(rounds: int, sides: Mapping[str, Callable[[], T]]) -> dict[str, list[T]]:
    """Each side once in each round. The order is reversed from round to round, so that drift favours none."""
    results: dict[str, list[T]] = {name: [] for name in sides}
    for number in range(rounds):
        for name in reversed(list(sides)) if number % 2 else sides:
            results[name].append(sides[name]())
    return results


def note(text: str) -> None:
    print(f"  {text}", file=sys.stderr, flush=True)
