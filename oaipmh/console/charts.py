"""The geometry of the chart by year. Templates draw it as SVG, which needs neither script nor inline style."""

from collections.abc import Sequence
from typing import NamedTuple

from oaipmh.operations.catalogue.statistics import Row

_FEWEST_YEARS, _MOST_YEARS = 10, 40


class YearChart(NamedTuple):
    #: Every year shown, with its theses.
    columns: list[tuple[int, int]]
    #: The value at the top of the scale.
    top: int
    #: Years that are multiples of it are labelled.
    label_every: int
    #: Theses that are undated, or dated outside the years shown.
    elsewhere: int


def _round_up(value: int) -> int:
    """To a round number whose half is whole."""
    unit: int = 10 ** max(len(str(value)) - 2, 0)
    return next(step * unit for step in (2, 4, 6, 8, 10, 12, 16, 20, 30, 40, 50, 60, 80, 100) if step * unit >= value)


def by_year(rows: Sequence[Row], this_year: int) -> YearChart | None:
    """A mistyped year in the future must not push the real ones off the chart."""
    theses = {int(row.key): row.theses for row in rows if row.key and int(row.key) <= this_year + 1}
    if not theses:
        return None
    last = max(theses)
    first = min(last - _FEWEST_YEARS + 1, *(year for year in theses if year > last - _MOST_YEARS))
    columns = [(year, theses.get(year, 0)) for year in range(first, last + 1)]
    shown = [count for _, count in columns]
    every = 2 if len(columns) <= 12 else 5 if len(columns) <= 30 else 10
    return YearChart(columns, _round_up(max(shown)), every, sum(row.theses for row in rows) - sum(shown))
