"""The chart of theses by year."""

from collections.abc import Sequence
from typing import NamedTuple

from oaipmh.search.statistics import Row

_MIN_CHART_YEARS, _MAX_CHART_YEARS = 10, 40


class YearChart(NamedTuple):
    """The data of the chart by year. A template draws it as SVG, which needs no script or inline style."""

    #: Each year shown, with its number of theses.
    columns: list[tuple[int, int]]
    #: The value at the top of the scale.
    top: int
    #: Years that are multiples of this are labelled.
    label_every: int
    #: Theses that are undated, or dated outside the years shown.
    elsewhere: int
    #: For each year that has any, the theses whose year is only estimated.
    estimated: dict[int, int]


def _round_up(value: int) -> int:
    """Rounds up to a round, even number."""
    unit: int = 10 ** max(len(str(value)) - 2, 0)
    return next(step * unit for step in (2, 4, 6, 8, 10, 12, 16, 20, 30, 40, 50, 60, 80, 100) if step * unit >= value)


def year_chart(rows: Sequence[Row], this_year: int) -> YearChart | None:
    """Years far in the future are left out, so that a typo cannot push the real years off the chart."""
    theses = {int(row.key): row.theses for row in rows if row.key and int(row.key) <= this_year + 1}
    if not theses:
        return None
    last = max(theses)
    first = min(last - _MIN_CHART_YEARS + 1, *(year for year in theses if year > last - _MAX_CHART_YEARS))
    columns = [(year, theses.get(year, 0)) for year in range(first, last + 1)]
    shown = [count for _, count in columns]
    every = 2 if len(columns) <= 12 else 5 if len(columns) <= 30 else 10
    estimated = {int(row.key): row.derived for row in rows if row.derived and first <= int(row.key) <= last}
    return YearChart(columns, _round_up(max(shown)), every, sum(row.theses for row in rows) - sum(shown), estimated)
