"""Stores amendments. Each holds for one record, or for a group of a source's theses, also those that arrive later."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Literal

from sqlalchemy import BigInteger, Boolean, Column, Connection, Index, Table, Text, bindparam, delete, func, select

from metadata_formats.amendments import Amendment
from oaipmh.store import bulk
from oaipmh.store.tables import metadata

#: The key of a "record" is its item id. There is also the scope "grantor", whose key is a grantor's text.
Scope = Literal["record", "programme", "collection", "advisor"]
GROUP_SCOPES: tuple[Scope, ...] = ("programme", "collection", "advisor")

amendments = Table(
    "amendments",
    metadata,
    Column("scope", Text, primary_key=True),
    Column("key", Text, primary_key=True),
    Column("source_id", BigInteger, primary_key=True),
    Column("term", Text, primary_key=True),
    Column("value", Text, nullable=False),
    Column("code", Text),
    Column("basis", Text),
    Column("by_operator", Boolean, primary_key=True),
    # When an operator made it.
    Column("at", BigInteger, nullable=False),
)
_row = amendments.c
Index("amendments_by_operators", _row.at, sqlite_where=_row.by_operator, postgresql_where=_row.by_operator)
_FIELDS = [_row[name] for name in Amendment._fields]
_OF_RECORD = _row.scope == "record"
_OF_SOURCE = _row.source_id == bindparam("source_id")
_DECIDED = (
    select(_row.scope, _row.key, *_FIELDS)
    .where(_row.scope.in_(bulk.VALUES), _OF_SOURCE, _row.term == "discipline", _row.by_operator)
    .order_by(_row.at)
)
_OF_RECORDS = select(_row.key, *_FIELDS).where(_OF_RECORD, _row.key.in_(bulk.VALUES)).order_by(_row.key, _row.term)
_OF_GRANTORS = select(_row.key, *_FIELDS).where(_row.scope == "grantor", _OF_SOURCE)
_REMOVE_INFERRED = delete(amendments).where(_OF_RECORD, ~_row.by_operator, _row.key.in_(bulk.VALUES))


def save(connection: Connection, source_id: int, scope: Scope, key: str, amendment: Amendment, at: int = 0) -> None:
    """Save an amendment in place of an earlier one. Stored records change when they are transformed again."""
    bulk.upsert(connection, amendments, [(scope, key, source_id, *amendment, at)])


def remove(connection: Connection, source_id: int, scope: Scope, key: str, term: str) -> None:
    """Remove an operator's amendment."""
    named = (_row.scope == scope, _row.key == key, _row.source_id == source_id, _row.term == term)
    connection.execute(delete(amendments).where(*named, _row.by_operator))


def by_operators(
    connection: Connection, source_id: int, scopes: Sequence[Scope] = ("record", *GROUP_SCOPES)
) -> dict[tuple[str, str], Amendment]:
    """Return the disciplines that operators have decided for a source, by scope and key, oldest first."""
    rows = bulk.for_each(connection, _DECIDED, scopes, source_id=source_id)
    return {(row.scope, row.key): Amendment._make(row[2:]) for row in rows}


def all_by_operators(
    connection: Connection, scopes: Sequence[Scope] = ("record", *GROUP_SCOPES)
) -> list[tuple[int, Scope, str, Amendment]]:
    """Return the same for all sources, each with its source id, scope and key."""
    query = select(_row.source_id, _row.scope, _row.key, *_FIELDS).where(_row.by_operator, _row.term == "discipline")
    rows = connection.execute(query.where(_row.scope.in_(scopes)).order_by(_row.at))
    return [(source_id, scope, key, Amendment(*values)) for source_id, scope, key, *values in rows]


def last_time(connection: Connection) -> int:
    return connection.scalar(select(func.max(_row.at)).where(_row.by_operator)) or 0


def of_records(connection: Connection, item_ids: Sequence[int]) -> dict[int, list[Amendment]]:
    """Return the amendments of single records, by item id."""
    by_item = defaultdict(list)
    for row in bulk.for_each(connection, _OF_RECORDS, list(map(str, item_ids))):
        by_item[int(row.key)].append(Amendment._make(row[1:]))
    return dict(by_item)


def save_inferred(connection: Connection, source_id: int, inferred: Mapping[int, Amendment | None]) -> None:
    """Replace the inferred amendments of these items. None removes one."""
    remove_inferred(connection, list(inferred))
    rows = [("record", str(item_id), source_id, *amendment, 0) for item_id, amendment in inferred.items() if amendment]
    bulk.insert(connection, amendments, rows)


def remove_inferred(connection: Connection, item_ids: Sequence[int]) -> None:
    bulk.for_each(connection, _REMOVE_INFERRED, list(map(str, item_ids)))


def erase(connection: Connection, item_ids: Sequence[int]) -> None:
    """Remove every amendment of these records."""
    bulk.delete(connection, _row.key, list(map(str, item_ids)), _OF_RECORD)


def of_grantors(connection: Connection, source_id: int) -> dict[str, Amendment]:
    """Return the university of each grantor that a source has named, by text. "" stands for no grantor."""
    return {key: Amendment(*values) for key, *values in connection.execute(_OF_GRANTORS, {"source_id": source_id})}


def grantors_by_source(connection: Connection) -> defaultdict[int, dict[str, str | None]]:
    """Return the university's code for each grantor of each source, by source id and text."""
    codes: defaultdict[int, dict[str, str | None]] = defaultdict(dict)
    query = select(_row.source_id, _row.key, _row.code).where(_row.scope == "grantor")
    for source_id, text, code in connection.execute(query):
        codes[source_id][text] = code
    return codes


def save_grantors(connection: Connection, source_id: int, by_text: Mapping[str, Amendment]) -> None:
    bulk.upsert(connection, amendments, [("grantor", text, source_id, *each, 0) for text, each in by_text.items()])


def erase_grantors(connection: Connection, source_id: int, texts: Sequence[str]) -> None:
    bulk.delete(connection, _row.key, texts, _row.scope == "grantor", _row.source_id == source_id)


def grantor_texts(connection: Connection) -> set[str]:
    return set(connection.scalars(select(_row.key).where(_row.scope == "grantor")))
