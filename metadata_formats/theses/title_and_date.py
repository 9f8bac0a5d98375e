"""Chooses a record's title, and the one date by which it is cited.

A thesis has one title, the Chinese one, and all others are alternative (WH/T 68, 7.1.1).
"""

import re
from datetime import UTC, datetime

from msgspec.structs import replace

from metadata_formats.normalisers.languages import language_code
from metadata_formats.record import CORRECTION, ESTIMATED_DATE, MAIN_DATE, Record, Statement
from metadata_formats.terms import family
from metadata_formats.text import HAN

_KANA_OR_HANGUL = re.compile("[\u3041-\u30fa\uac00-\ud7af]")
_LATIN_WORD = re.compile("[A-Za-z]{2,}")

_DATE_TERMS = tuple(term for term in family("date") if term != "embargoEnd")
_LATER_EVENT_TERMS = ("modified", "valid")
_FUTURE_TERMS = ("available", "valid")
_FIRST_YEAR_OF_THESES = 1400


def is_chinese(title: Statement, record: Record) -> bool:
    """True if the title is Chinese. Its characters decide, since sources often give every value the same xml:lang."""
    return _is_chinese(title, _is_japanese(record))


def _is_japanese(record: Record) -> bool:
    return "jpn" in map(language_code, record.values("language"))


def _is_chinese(title: Statement, in_japanese_record: bool) -> bool:
    text = title.value
    if text.isascii() or title.extension or _KANA_OR_HANGUL.search(text):
        return False
    # Japanese is written in the same characters, and not always with kana.
    is_japanese = language_code(title.lang) == "jpn" if title.lang else in_japanese_record
    # An English title may quote a Chinese word, and a Chinese one is often full of acronyms.
    return not is_japanese and len(HAN.findall(text)) > len(_LATIN_WORD.findall(text))


def _split_parallel_title(title: Statement, in_japanese_record: bool) -> list[Statement]:
    """Split a title from its translation at " = ", as cataloguers join them. A formula stays whole."""
    if " = " not in title.value:
        return [title]
    parts = [replace(title, value=text, lang=None) for text in title.value.split(" = ")]
    foreign = [part for part in parts if not HAN.search(part.value) and len(_LATIN_WORD.findall(part.value)) > 2]
    is_pair = len(parts) == 2 and len(foreign) == 1 and any(_is_chinese(part, in_japanese_record) for part in parts)
    return parts if is_pair else [title]


def choose_title(record: Record) -> None:
    stated = record.all("title", "alternative")
    if len(stated) < 2 and not any(" = " in title.value for title in stated):
        return
    languages, is_japanese = record.values("language")[:1], _is_japanese(record)
    titles = [part for title in stated for part in _split_parallel_title(title, is_japanese)]

    def rank(title: Statement) -> tuple[bool, bool, bool]:
        in_language_of_text = bool(title.lang) and [language_code(title.lang or "")] == languages
        return _is_chinese(title, is_japanese), title.term == "title", in_language_of_text

    title_proper = max(titles, key=rank)
    others = (replace(title, term="alternative") for title in titles if title.value != title_proper.value)
    rest = [statement for statement in record.statements if statement.term not in {"title", "alternative"}]
    record.statements = [replace(title_proper, term="title"), *others, *rest]


def _is_timestamp(statement: Statement) -> bool:
    return statement.scheme == "W3CDTF" and len(statement.value) > 10


def _is_possible(year: str, is_thesis: bool) -> bool:
    """True unless the year is after the next one, or is too early for a thesis."""
    return (_FIRST_YEAR_OF_THESES if is_thesis else 0) <= int(year) <= datetime.now(UTC).year + 1


def drop_false_dates(record: Record, is_thesis: bool) -> None:
    """Drop and report impossible years. Also drop an `available` that is only the moment of deposit.

    DSpace sets `available` at deposit, even if the full text is under an embargo.
    """
    dates = [s for s in record.all(*_DATE_TERMS) if s.scheme == "W3CDTF"]
    deposits = {s.value[:10] for s in dates if _is_timestamp(s) and s.term not in ("available", "modified")}
    for statement in dates:
        if statement.term == "available" and _is_timestamp(statement) and statement.value[:10] in deposits:
            record.statements.remove(statement)
        elif statement.term not in _FUTURE_TERMS and not _is_possible(statement.value[:4], is_thesis):
            record.statements.remove(statement)
            record.report("impossible year", statement)


def _earliest(dates: list[Statement]) -> Statement:
    # "2012-05" is preferred to the "2012" that contains it.
    return min(dates, key=lambda s: (s.term in _LATER_EVENT_TERMS, s.value.ljust(10, "~")))


def _choose_date(dates: list[Statement], note_year: str | None) -> Statement | None:
    """Return the best date, in the order that docs/normalising.md gives. It may be a new statement."""
    for statement in dates:
        if statement.basis == CORRECTION and statement.code:
            return statement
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
    if note_year and not _is_possible(note_year, is_thesis=True):
        record.report("impossible year", Statement("description", note_year))
        note_year = None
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
