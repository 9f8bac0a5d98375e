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
    return [column for column, heading in enumerate(headings) if term_of(heading) in DATES]


def day_comes_first(lines: Sequence[Line], columns: Sequence[int], remark: Remark) -> bool | None:
    """True if the day comes first, False if the month does, and None if the dates do not show it."""
    cells = [row[column] for _, row in lines for column in columns if column < len(row)]
    dates = list(filter(None, map(_YEAR_LAST.match, cells)))
    day_first, month_first = (any(int(match[group]) > 12 for match in dates) for group in (1, 3))
    month_first |= any(
        int(match[1]) <= 12 < int(match[3]) for match in filter(None, map(_SHORT_YEAR_LAST.match, cells))
    )
    if day_first != month_first:
        return day_first
    if unclear := next((match[0] for match in dates if int(match[1]) != int(match[3])), None):
        remark(
            Message(
                "table.ambiguous_dates",
                "in dates such as {date}, day and month cannot be told apart; write them as 2019-05-04",
                date=unclear,
            )
        )
    return None


def put_year_first(row: list[str], columns: Sequence[int], day_first: bool) -> None:
    for column in columns:
        if column < len(row) and (
            match := _YEAR_LAST.match(row[column]) or (not day_first and _SHORT_YEAR_LAST.match(row[column]))
        ):
            day, month = (match[1], match[3]) if day_first else (match[3], match[1])
            if int(month) <= 12:
                row[column] = f"{full_year(match[4])}-{month:0>2}-{day:0>2}{row[column][match.end() :]}"
