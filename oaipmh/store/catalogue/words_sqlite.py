"""The word index on SQLite: an FTS5 table whose tokenizer only splits at our spaces."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from oaipmh.store.catalogue.tokens import Phrase, WordRow

_SQLITE_QUERY = text(
    "SELECT rowid FROM catalogue_words WHERE catalogue_words MATCH :query AND rowid >= :start AND rowid < :stop "
    "ORDER BY rowid LIMIT :limit"
)


def _fts5_phrase(phrase: Phrase) -> str:
    quoted = f'"{" ".join(phrase.tokens)}"'
    return f"{quoted}*" if phrase.open_ended else quoted


class SQLiteWordIndex:
    def row(self, key: int, title: Sequence[str], rest: Sequence[str]) -> WordRow:
        return key, " ".join(title), " ".join(rest)

    def add(self, connection: Connection, rows: list[WordRow]) -> None:
        # FTS5 writes a new segment whenever a rowid is less than the one before.
        connection.exec_driver_sql("INSERT INTO catalogue_words (rowid, title, rest) VALUES (?, ?, ?)", sorted(rows))

    def remove(self, connection: Connection, keys: Sequence[int]) -> None:
        connection.exec_driver_sql("DELETE FROM catalogue_words WHERE rowid = ?", [(key,) for key in sorted(keys)])

    def clear(self, connection: Connection) -> None:
        """Create the table again, because deleting its rows would tokenise every text again."""
        definition = connection.scalar(text("SELECT sql FROM sqlite_master WHERE name = 'catalogue_words'"))
        connection.exec_driver_sql("DROP TABLE catalogue_words")
        connection.exec_driver_sql(definition)

    def erase_removed(self, connection: Connection) -> None:
        """Merge the index's segments, because the words of a deleted row stay in them until then."""
        connection.exec_driver_sql("INSERT INTO catalogue_words (catalogue_words) VALUES ('optimize')")

    def find(
        self, connection: Connection, in_title: Sequence[Phrase], anywhere: Sequence[Phrase], keys: range, limit: int
    ) -> list[int]:
        query = " AND ".join([*(f"title:{_fts5_phrase(phrase)}" for phrase in in_title), *map(_fts5_phrase, anywhere)])
        parameters = {"query": query, "start": keys.start, "stop": keys.stop, "limit": limit}
        return list(connection.scalars(_SQLITE_QUERY, parameters))
