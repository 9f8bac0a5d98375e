"""The full-text index. Its row keys are ordered by year, newest first, so that results need no sorting."""

from collections.abc import Sequence
from typing import Protocol

from sqlalchemy import Connection

from metadata_formats import Record
from metadata_formats.terms import family
from metadata_formats.words import closed_up, runs
from oaipmh.store.catalogue.tokens import Phrase, WordRow, set_token, tokenise
from oaipmh.store.catalogue.words_postgresql import PostgreSQLWordIndex
from oaipmh.store.catalogue.words_sqlite import SQLiteWordIndex
from oaipmh.store.membership import with_ancestors

LAST_YEAR = 9999
_ID_BITS = 36
_TITLES = frozenset(family("title"))
_OTHERS = frozenset((*family("creator"), *family("contributor"), "subject", "discipline", "researchField", "grantor"))
_ABSTRACTS = ("abstract", "description")
#: The most characters that are indexed of each kind of text. PostgreSQL has only 16,383 positions.
_MAX_TEXT_LENGTH = 5000


class WordIndex(Protocol):
    def row(self, key: int, title: Sequence[str], rest: Sequence[str]) -> WordRow: ...

    def add(self, connection: Connection, rows: list[WordRow]) -> None: ...

    def remove(self, connection: Connection, keys: Sequence[int]) -> None: ...

    def clear(self, connection: Connection) -> None: ...

    def erase_removed(self, connection: Connection) -> None:
        """Erase the words of removed rows from the index's files."""

    def find(
        self, connection: Connection, in_title: Sequence[Phrase], anywhere: Sequence[Phrase], keys: range, limit: int
    ) -> list[int]:
        """Return the keys of the first rows in this range that contain every phrase."""


def index_for(connection: Connection) -> WordIndex:
    if connection.dialect.name == "sqlite":
        return SQLiteWordIndex()
    return PostgreSQLWordIndex()


def row_key(item_id: int, year: int | None) -> int:
    return (LAST_YEAR - (year or 0)) << _ID_BITS | item_id


def item_id_in(key: int) -> int:
    return key & (1 << _ID_BITS) - 1


def row_keys(years: range | None) -> range:
    """Return the range of row keys for these years. None means all records, even those without a date."""
    years = range(LAST_YEAR + 1) if years is None else years
    return range(row_key(0, years.stop - 1), row_key(0, years.start) + (1 << _ID_BITS))


def words_of(record: Record, sets: str, abstracts: bool) -> tuple[list[str], list[str]]:
    """Return the tokens of a record's titles, and those of its sets and other fields."""
    titles, others = [], []
    for statement in record.statements:
        if statement.term in _TITLES:
            titles.append(statement.value)
        elif statement.term in _OTHERS:
            others += [statement.value, statement.wording or ""]
    rest = [set_token(spec) for spec in sorted(with_ancestors(sets.split()))] + _tokens_of_values(others)
    if abstracts:
        rest += _tokens_of_values(record.values(*_ABSTRACTS))
    return _tokens_of_values(titles), rest


def _tokens_of_values(values: list[str]) -> list[str]:
    return tokenise(runs(closed_up("\n".join(values)[:_MAX_TEXT_LENGTH])))[:_MAX_TEXT_LENGTH]
