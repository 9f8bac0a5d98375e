"""The word index on SQLite: an FTS5 table whose tokenizer only splits at our spaces."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from oaipmh.store.catalogue.tokens import Phrase

_FIND = text(
    "SELECT rowid FROM catalogue_words WHERE catalogue_words MATCH :query AND rowid >= :start AND rowid < :stop "
    "ORDER BY rowid LIMIT :limit"
)


def row(place: int, title: Sequence[str], rest: Sequence[str]) -> tuple[object, ...]:
    return place, " ".join(title), " ".join(rest)


def add(connection: Connection, rows: list[tuple[object, ...]]) -> None:
    # FTS5 writes a new segment whenever a rowid is less than the one before.
    connection.exec_driver_sql("INSERT INTO catalogue_words (rowid, title, rest) VALUES (?, ?, ?)", sorted(rows))


def remove(connection: Connection, places: Sequence[int]) -> None:
    connection.exec_driver_sql("DELETE FROM catalogue_words WHERE rowid = ?", [(each,) for each in sorted(places)])


def clear(connection: Connection) -> None:
    """Deleting row by row would cut every text into tokens again."""
    definition = connection.scalar(text("SELECT sql FROM sqlite_master WHERE name = 'catalogue_words'"))
    connection.exec_driver_sql("DROP TABLE catalogue_words")
    connection.exec_driver_sql(definition)


def forget_removed(connection: Connection) -> None:
    """The words of a deleted row stay in the index until its segments are merged."""
    connection.exec_driver_sql("INSERT INTO catalogue_words (catalogue_words) VALUES ('optimize')")


def _written(phrase: Phrase) -> str:
    return f'"{" ".join(phrase.tokens)}"{"*" * phrase.open_ended}'


def find(
    connection: Connection, in_title: Sequence[Phrase], anywhere: Sequence[Phrase], places: range, limit: int
) -> list[int]:
    query = " AND ".join([*(f"title:{_written(each)}" for each in in_title), *map(_written, anywhere)])
    return list(connection.scalars(_FIND, {"query": query, "start": places.start, "stop": places.stop, "limit": limit}))
