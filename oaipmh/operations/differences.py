"""Describes the differences between two versions of a record, so that an old line never looks like a new one."""

from msgspec.structs import replace

from metadata_formats import Record, Statement, main_date
from metadata_formats.record import CHOSEN_DATE

_CONTEXT = 20


def _comparable(statement: Statement) -> Statement:
    """Return the statement without its basis, which is not served, and without the main date's code."""
    return replace(statement, basis=None, code=None if statement.code in CHOSEN_DATE else statement.code)


def only_in(record: Record, other: Record) -> list[Statement]:
    shared = set(map(_comparable, other.statements))
    return [statement for statement in record.statements if _comparable(statement) not in shared]


def main_dates(old: Record, new: Record) -> tuple[Statement | None, Statement | None]:
    """Return the old and the new main date, or two Nones if it has not changed."""
    before, after = (date and replace(date, basis=None) for date in map(main_date, (old, new)))
    return (None, None) if before == after else (before, after)


def _text(statement: Statement) -> str:
    return " ".join(statement.value.split()) + (f" ({statement.wording})" if statement.wording else "")


def _prefix_length(text: str, other: str) -> int:
    """Return the length of the common prefix."""
    differing = (position for position, (a, b) in enumerate(zip(text, other, strict=False)) if a != b)
    return next(differing, min(len(text), len(other)))


def excerpt(statement: Statement, others: list[Statement], width: int) -> str:
    """Shorten a value, but show how it differs from `others`: by a later part, its language or its scheme."""
    text, other_texts = _text(statement), [_text(other) for other in others if other.name == statement.name]
    shared = max((_prefix_length(text, other) for other in other_texts if other != text), default=0)
    shown = text if shared < width else "…" + text[shared - _CONTEXT :]
    marks = filter(None, (statement.lang, statement.scheme, _comparable(statement).code)) if text in other_texts else ()
    return shown[:width] + ("…" if len(shown) > width else "") + "".join(f" [{mark}]" for mark in marks)
