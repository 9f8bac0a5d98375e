"""How two readings of a record differ, told so that no line before looks like a line after."""

from msgspec.structs import replace

from metadata_formats import Record, Statement, main_date
from metadata_formats.record import CHOSEN_DATE

_CONTEXT = 20


def _said(statement: Statement) -> Statement:
    """Its basis is not served, and the choice of the main date is told apart."""
    return replace(statement, basis=None, code=None if statement.code in CHOSEN_DATE else statement.code)


def only_in(record: Record, other: Record) -> list[Statement]:
    said = set(map(_said, other.statements))
    return [each for each in record.statements if _said(each) not in said]


def main_dates(old: Record, new: Record) -> tuple[Statement | None, Statement | None]:
    """Before and after, or neither if it is the same."""
    before, after = (date and replace(date, basis=None) for date in map(main_date, (old, new)))
    return (None, None) if before == after else (before, after)


def _text(statement: Statement) -> str:
    return " ".join(statement.value.split()) + (f" ({statement.wording})" if statement.wording else "")


def _in_common(text: str, other: str) -> int:
    """How many characters both begin with."""
    differing = (position for position, (a, b) in enumerate(zip(text, other, strict=False)) if a != b)
    return next(differing, min(len(text), len(other)))


def excerpt(statement: Statement, others: list[Statement], width: int) -> str:
    """The value, with what sets it apart from the others of its term: a late difference, a language or a scheme."""
    text, rivals = _text(statement), [_text(each) for each in others if each.name == statement.name]
    shared = max((_in_common(text, rival) for rival in rivals if rival != text), default=0)
    shown = text if shared < width else "…" + text[shared - _CONTEXT :]
    marks = filter(None, (statement.lang, statement.scheme, _said(statement).code)) if text in rivals else ()
    return shown[:width] + "…" * (len(shown) > width) + "".join(f" [{mark}]" for mark in marks)
