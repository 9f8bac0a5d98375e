"""The word index. Its rows are numbered by year, newest first, so that results need no sorting."""

from collections.abc import Sequence
from typing import Protocol

from sqlalchemy import Connection

from metadata_formats import Record
from metadata_formats.terms import family
from metadata_formats.words import closed_up, runs
from oaipmh.store.catalogue import words_postgresql, words_sqlite
from oaipmh.store.catalogue.tokens import Phrase, set_token, tokens
from oaipmh.store.membership import with_ancestors

LAST_YEAR = 9999
_ID_BITS = 36
_TITLES = frozenset(family("title"))
_OTHERS = frozenset((*family("creator"), *family("contributor"), "subject", "discipline", "researchField", "grantor"))
_ABSTRACTS = ("abstract", "description")
#: Characters of each kind of text. PostgreSQL tells 16,383 positions apart.
_LONGEST = 5000


class Dialect(Protocol):
    def row(self, place: int, title: Sequence[str], rest: Sequence[str]) -> tuple[object, ...]: ...

    def add(self, connection: Connection, rows: list[tuple[object, ...]]) -> None: ...

    def remove(self, connection: Connection, places: Sequence[int]) -> None: ...

    def clear(self, connection: Connection) -> None: ...

    def forget_removed(self, connection: Connection) -> None: ...

    def find(
        self, connection: Connection, in_title: Sequence[Phrase], anywhere: Sequence[Phrase], places: range, limit: int
    ) -> list[int]:
        """The first places that hold every phrase."""


def dialect(connection: Connection) -> Dialect:
    if connection.dialect.name == "sqlite":
        return words_sqlite
    return words_postgresql


def place(card_id: int, year: int | None) -> int:
    return (LAST_YEAR - (year or 0)) << _ID_BITS | card_id


def card_at(place: int) -> int:
    return place & (1 << _ID_BITS) - 1


def places(years: range | None) -> range:
    """With no years given, the undated too."""
    years = range(LAST_YEAR + 1) if years is None else years
    return range(place(0, years.stop - 1), place(0, years.start) + (1 << _ID_BITS))


def words_of(record: Record, sets: str, abstracts: bool) -> tuple[list[str], list[str]]:
    """Those of the titles, and the rest."""
    titles, others = [], []
    for statement in record.statements:
        if statement.term in _TITLES:
            titles.append(statement.value)
        elif statement.term in _OTHERS:
            others += [statement.value, statement.wording or ""]
    rest = [set_token(spec) for spec in sorted(with_ancestors(sets.split()))] + _tokens(others)
    return _tokens(titles), rest + _tokens(record.values(*_ABSTRACTS)) if abstracts else rest


def _tokens(values: list[str]) -> list[str]:
    return tokens(runs(closed_up("\n".join(values)[:_LONGEST])))[:_LONGEST]
