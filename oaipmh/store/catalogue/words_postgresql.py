"""The word index on PostgreSQL. Vectors and queries are built here, so no parser, locale or extension affects them."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from oaipmh.store.catalogue.tokens import Phrase, WordRow

#: Title words are indexed again with this prefix. A weight would be simpler, but GIN and the planner ignore weights.
_IN_TITLE = "^"
_POSTGRESQL_QUERY = text(
    "SELECT place FROM catalogue_words WHERE words @@ CAST(:query AS tsquery) AND place >= :start AND place < :stop "
    "ORDER BY place LIMIT :limit"
)


def _tsquery(phrase: Phrase, prefix: str = "") -> str:
    query = " <-> ".join(f"'{prefix}{token}'" for token in phrase.tokens)
    return f"{query}:*" if phrase.open_ended else query


class PostgreSQLWordIndex:
    def row(self, key: int, title: Sequence[str], rest: Sequence[str]) -> WordRow:
        words = [f"'{token}':{position} '{_IN_TITLE}{token}':{position}" for position, token in enumerate(title, 1)]
        words += [f"'{token}':{position}" for position, token in enumerate(rest, len(title) + 2)]
        return key, " ".join(words)

    def add(self, connection: Connection, rows: list[WordRow]) -> None:
        connection.exec_driver_sql("INSERT INTO catalogue_words VALUES (%s, CAST(%s AS tsvector))", rows)

    def remove(self, connection: Connection, keys: Sequence[int]) -> None:
        connection.exec_driver_sql("DELETE FROM catalogue_words WHERE place = ANY(%s)", (list(keys),))

    def clear(self, connection: Connection) -> None:
        connection.exec_driver_sql("TRUNCATE catalogue_words")

    def erase_removed(self, connection: Connection) -> None:
        """Rebuild the GIN index, because it keeps removed words even after VACUUM."""
        connection.exec_driver_sql("REINDEX INDEX catalogue_words_by_word")

    def find(
        self, connection: Connection, in_title: Sequence[Phrase], anywhere: Sequence[Phrase], keys: range, limit: int
    ) -> list[int]:
        query = " & ".join([*(_tsquery(phrase, _IN_TITLE) for phrase in in_title), *map(_tsquery, anywhere)])
        # The best plan depends on how common the words are, so each query must be planned separately.
        connection.exec_driver_sql("SET LOCAL plan_cache_mode = force_custom_plan")
        parameters = {"query": query, "start": keys.start, "stop": keys.stop, "limit": limit}
        return list(connection.scalars(_POSTGRESQL_QUERY, parameters))
