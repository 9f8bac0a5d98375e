"""The full-text index on SQLite and PostgreSQL. We make its tokens, so that both databases find the same records.

Scripts without spaces become bigrams, plus the last character of each run: 机器学习 is 机器 器学 学习 习. A word of
any length is then a phrase of bigrams, and a single character is a prefix of a token.

Row keys are ordered by year, newest first, so that results need no sorting.
"""

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple, Protocol

from sqlalchemy import Connection, text

from metadata_formats import Record
from metadata_formats.sets import with_ancestors
from metadata_formats.terms import family
from metadata_formats.text import remove_padding, runs

_QUOTES = re.compile('["“”「」『』]')
_PLURAL = re.compile(r"(?:(?<=ss|sh|ch)es|(?<=x)es|(?<![isu])s)$")
_MAX_WORD_LENGTH = 40
_MAX_ALTERNATIVES = 4
MAX_QUERY = 300
#: A row of the word index, in the form that its database takes.
WordRow = tuple[object, ...]

#: Title words are indexed again with this prefix. A weight would be simpler, but GIN and the planner ignore weights.
_IN_TITLE = "^"
_POSTGRESQL_QUERY = text(
    "SELECT place FROM catalogue_words WHERE words @@ CAST(:query AS tsquery) AND place >= :start AND place < :stop "
    "ORDER BY place LIMIT :limit"
)

_SQLITE_QUERY = text(
    "SELECT rowid FROM catalogue_words WHERE catalogue_words MATCH :query AND rowid >= :start AND rowid < :stop "
    "ORDER BY rowid LIMIT :limit"
)

LAST_YEAR = 9999
_ID_BITS = 36
_TITLES = frozenset(family("title"))
_OTHERS = frozenset((*family("creator"), *family("contributor"), "subject", "discipline", "researchField", "grantor"))
_ABSTRACTS = ("abstract", "description")
#: The most characters that are indexed of each kind of text. PostgreSQL has only 16,383 positions.
_MAX_TEXT_LENGTH = 5000


class Phrase(NamedTuple):
    tokens: tuple[str, ...]
    #: Whether the last token is a prefix.
    open_ended: bool = False


@lru_cache(maxsize=65536)
def _stem(word: str) -> str:
    """Remove an English plural ending. Theses are in many languages, and a full stemmer would harm the others."""
    if len(word) > 3 and word.endswith("s"):
        word = word[:-3] + "y" if word.endswith("ies") else _PLURAL.sub("", word)
    return word[:_MAX_WORD_LENGTH]


def tokenise(folded: list[tuple[str, str]]) -> list[str]:
    result = []
    for run, word in folded:
        if word:
            result.append(_stem(word))
        else:
            result += [run[start : start + 2] for start in range(len(run))]
    return result


def set_token(spec: str) -> str:
    """Return the token that stands for a set, so that a filter is one more word to find. No query can produce it."""
    return "§" + spec.encode(errors="replace").hex()[:200]


def _phrase(folded: list[tuple[str, str]]) -> Phrase:
    last_run, words = folded[-1][0], tokenise(folded)
    # The last run may continue in the record, so its final single character is not required.
    return Phrase(tuple(words[:-1] if len(last_run) > 1 else words), open_ended=len(last_run) == 1)


def parse_query(text: str) -> list[Phrase]:
    """Return the phrases that a record must contain. Quotation marks keep words together; nothing else is syntax."""
    result = []
    for number, part in enumerate(_QUOTES.split(text[:MAX_QUERY])):
        is_quoted = number % 2 == 1
        if not is_quoted:
            result += [_phrase([run]) for run in runs(part)]
        elif folded := runs(remove_padding(part)):
            result.append(_phrase(folded))
    return list(dict.fromkeys(result))


def _split_run(run: str, long_word_at: int = 0) -> str:
    """Split a run into words of two characters. If its length is odd, the word at this index has three."""
    if len(run) <= 3:
        return run
    if len(run) % 2 == 0:
        return " ".join(run[start : start + 2] for start in range(0, len(run), 2))
    start = min(2 * long_word_at, len(run) - 3)
    return f"{_split_run(run[:start])} {run[start : start + 3]} {_split_run(run[start + 3 :])}".strip()


def split_alternatives(text: str) -> list[str]:
    """Return some ways to split a query that was typed without spaces."""
    folded = runs(text[:MAX_QUERY])
    if _QUOTES.search(text) or all(len(run) < 4 for run, _ in folded):
        return []
    queries = (" ".join(word or _split_run(run, index) for run, word in folded) for index in range(_MAX_ALTERNATIVES))
    return list(dict.fromkeys(queries))


def _tsquery(phrase: Phrase, prefix: str = "") -> str:
    query = " <-> ".join(f"'{prefix}{token}'" for token in phrase.tokens)
    return f"{query}:*" if phrase.open_ended else query


class PostgreSQLWordIndex:
    """Builds vectors and queries itself, so that no parser, locale or extension affects them."""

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


def _fts5_phrase(phrase: Phrase) -> str:
    quoted = f'"{" ".join(phrase.tokens)}"'
    return f"{quoted}*" if phrase.open_ended else quoted


class SQLiteWordIndex:
    """An FTS5 table whose tokenizer only splits at our spaces."""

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
            others += [statement.value, statement.wording or "", *statement.other_names]
    rest = [set_token(spec) for spec in sorted(with_ancestors(sets.split()))] + _tokens_of_values(others)
    if abstracts:
        rest += _tokens_of_values(record.values(*_ABSTRACTS))
    return _tokens_of_values(titles), rest


def _tokens_of_values(values: list[str]) -> list[str]:
    return tokenise(runs(remove_padding("\n".join(values)[:_MAX_TEXT_LENGTH])))[:_MAX_TEXT_LENGTH]
