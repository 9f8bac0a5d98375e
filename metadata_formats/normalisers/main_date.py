"""Choosing the one date by which a record is cited."""

from msgspec.structs import replace

from metadata_formats.record import ESTIMATED_DATE, MAIN_DATE, Record, Statement
from metadata_formats.terms import family

_DATE_TERMS = family("date")
_LATER_EVENT_TERMS = ("modified", "valid")


def _is_timestamp(statement: Statement) -> bool:
    return statement.scheme == "W3CDTF" and len(statement.value) > 10


def _earliest(dates: list[Statement]) -> Statement:
    # "2012-05" is preferred to the "2012" that contains it.
    return min(dates, key=lambda s: (s.term in _LATER_EVENT_TERMS, s.value.ljust(10, "~")))


def _choose_date(dates: list[Statement], note_year: str | None) -> Statement | None:
    """Return the best date, in the order that docs/normalising.md gives. It may be a new statement."""
    points = [s for s in dates if s.scheme == "W3CDTF"]
    days = [s for s in points if not _is_timestamp(s)]
    for term in ("granted", "defenseDate", "upstream", "note", "issued"):
        # Another oaihub marks the date that it chose, because the thesis format has no `issued`.
        if term == "upstream" and (marked := [s for s in days if s.code]):
            return marked[0]
        if term == "note" and note_year:
            in_that_year = [s for s in days if s.value.startswith(note_year)]
            return _earliest(in_that_year or [Statement("date", note_year, scheme="W3CDTF", basis="note")])
        if stated := [s for s in points if s.term == term]:
            first = _earliest(stated)
            return Statement("date", first.value[:10], scheme="W3CDTF", basis=term) if _is_timestamp(first) else first
    if others := days or [s for s in dates if s.scheme == "Period"]:
        return _earliest(others)
    if points:
        # In DSpace a timestamp is the moment of deposit, so its year is only an estimate.
        return Statement("date", _earliest(points).value[:4], scheme="W3CDTF", basis="timestamp")
    return None


def set_main_date(record: Record, note_year: str | None) -> None:
    """Mark the main date with its code, and add it to the record if it was derived."""
    dates = record.all(*_DATE_TERMS)
    # `available` is when an embargo ends, which says nothing of when the work was done.
    chosen = _choose_date([s for s in dates if s.term != "available"], note_year)
    for statement in dates:
        if statement.code:
            record.statements[record.statements.index(statement)] = replace(statement, code=None)
    if chosen is None:
        return
    code = chosen.code or (ESTIMATED_DATE if chosen.basis == "timestamp" else MAIN_DATE)
    for position, statement in enumerate(record.statements):
        if statement.value == chosen.value and statement.term == chosen.term:
            record.statements[position] = replace(statement, code=code)
            return
    record.statements.append(replace(chosen, code=code))
