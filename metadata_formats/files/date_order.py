"""Decides from a table's other dates whether 04/05/2019 has the day or the month first."""

import re
from collections.abc import Sequence

from metadata_formats.files.cells import DATES, full_year
from metadata_formats.files.entries import Line, Remark
from metadata_formats.files.headings import term_of
from oaihub_messages import Message

_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})(?!\d)")
# Used only if the second number must be a day: 24/05/19 is in 2019 in some countries, and in 2024 in others.
_SHORT_YEAR_LAST = re.compile(r"(\d\d?)(/)(\d\d?)/(\d\d)(?!\d)")


def date_columns(headings: Sequence[str]) -> list[int]:
    return [n for n, heading in enumerate(headings) if term_of(heading) in DATES]


def day_comes_first(lines: Sequence[Line], columns: Sequence[int], remark: Remark) -> bool | None:
    cells = [row[n] for _, row in lines for n in columns if n < len(row)]
    dates = list(filter(None, map(_YEAR_LAST.match, cells)))
    day_first, month_first = (any(int(found[group]) > 12 for found in dates) for group in (1, 3))
    month_first |= any(
        int(found[1]) <= 12 < int(found[3]) for found in filter(None, map(_SHORT_YEAR_LAST.match, cells))
    )
    if day_first != month_first:
        return day_first
    if unclear := next((found[0] for found in dates if int(found[1]) != int(found[3])), None):
        remark(
            Message(
                "table.ambiguous_dates",
                "in dates such as {date}, day and month cannot be told apart; write them as 2019-05-04",
                date=unclear,
            )
        )
    return None


def put_year_first(row: list[str], columns: Sequence[int], day_first: bool) -> None:
    for n in columns:
        if n < len(row) and (found := _YEAR_LAST.match(row[n]) or (not day_first and _SHORT_YEAR_LAST.match(row[n]))):
            day, month = (found[1], found[3]) if day_first else (found[3], found[1])
            if int(month) <= 12:
                row[n] = f"{full_year(found[4])}-{month:0>2}-{day:0>2}{row[n][found.end() :]}"
