"""The word index on PostgreSQL. Vectors and queries are written out, so no parser, locale or extension has a say."""

from collections.abc import Sequence

from sqlalchemy import Connection, text

from oaipmh.store.catalogue.tokens import Phrase

#: Title words are indexed again under this mark. A weight would do, but neither GIN nor the planner sees weights.
_IN_TITLE = "^"
_FIND = text(
    "SELECT place FROM catalogue_words WHERE words @@ CAST(:query AS tsquery) AND place >= :start AND place < :stop "
    "ORDER BY place LIMIT :limit"
)


def row(place: int, title: Sequence[str], rest: Sequence[str]) -> tuple[object, ...]:
    words = [f"'{token}':{position} '{_IN_TITLE}{token}':{position}" for position, token in enumerate(title, 1)]
    words += [f"'{token}':{position}" for position, token in enumerate(rest, len(title) + 2)]
    return place, " ".join(words)


def add(connection: Connection, rows: list[tuple[object, ...]]) -> None:
    connection.exec_driver_sql("INSERT INTO catalogue_words VALUES (%s, CAST(%s AS tsvector))", rows)


def remove(connection: Connection, places: Sequence[int]) -> None:
    connection.exec_driver_sql("DELETE FROM catalogue_words WHERE place = ANY(%s)", (list(places),))


def clear(connection: Connection) -> None:
    connection.exec_driver_sql("TRUNCATE catalogue_words")


def forget_removed(connection: Connection) -> None:
    """A GIN index keeps its words, even through VACUUM."""
    connection.exec_driver_sql("REINDEX INDEX catalogue_words_by_word")


def _written(phrase: Phrase, mark: str = "") -> str:
    return " <-> ".join(f"'{mark}{token}'" for token in phrase.tokens) + ":*" * phrase.open_ended


def find(
    connection: Connection, in_title: Sequence[Phrase], anywhere: Sequence[Phrase], places: range, limit: int
) -> list[int]:
    query = " & ".join([*(_written(each, _IN_TITLE) for each in in_title), *map(_written, anywhere)])
    # The right plan depends on how common the words are, so it must not be made once for all queries.
    connection.exec_driver_sql("SET LOCAL plan_cache_mode = force_custom_plan")
    return list(connection.scalars(_FIND, {"query": query, "start": places.start, "stop": places.stop, "limit": limit}))
