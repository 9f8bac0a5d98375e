"""The log of changes: who did what, with the old and new values.

The console and the command line each say once who is acting. So the function that makes a change can log it, in the
same transaction, whichever of them called it.
"""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple

import msgspec
from sqlalchemy import BigInteger, Column, Connection, Table, Text, case, false, func, insert, select, update

from oaipmh.store.database import Store, Writer
from oaipmh.store.records import by_item
from oaipmh.store.tables import Id, metadata

_MAX_VALUE_LENGTH = 4000

changes = Table(
    "operator_changes",
    metadata,
    Column("id", Id, primary_key=True),
    Column("at", BigInteger, nullable=False),
    Column("address", Text, nullable=False),
    Column("action", Text, nullable=False),
    Column("subject", Text, nullable=False),
    Column("detail", Text, nullable=False),
    Column("who", Text, nullable=False, server_default=""),
    Column("source", Text),
    Column("item_id", BigInteger),
    Column("fields", Text, nullable=False, server_default="[]"),
)


class Actor(NamedTuple):
    """An account and its client's address, or the system user of a command, who has no address."""

    name: str = ""
    address: str = ""


class FieldChange(msgspec.Struct):
    field: str
    old: str
    new: str


class Change(msgspec.Struct):
    at: int
    who: str
    address: str
    action: str
    subject: str
    detail: str
    source: str | None
    fields: list[FieldChange]


_actor: ContextVar[Actor] = ContextVar("actor")


def actor() -> Actor:
    return _actor.get(Actor())


@contextmanager
def acting_as(who: Actor) -> Iterator[None]:
    token = _actor.set(who)
    try:
        yield
    finally:
        _actor.reset(token)


def _as_text(value: object) -> str:
    if isinstance(value, list | tuple):
        return "; ".join(map(_as_text, value))
    return "" if value is None else str(value)


def _shortened(text: str) -> str:
    return text if len(text) <= _MAX_VALUE_LENGTH else f"{text[:_MAX_VALUE_LENGTH]}…"


def _changed_fields(old: Mapping[str, object], new: Mapping[str, object]) -> list[FieldChange]:
    values = ((field, _as_text(old.get(field)), _as_text(new.get(field))) for field in {**old, **new})
    return [FieldChange(field, _shortened(was), _shortened(now)) for field, was, now in values if was != now]


def add(
    writer: Writer,
    action: str,
    subject: str = "",
    detail: str = "",
    *,
    source: str | None = None,
    item_id: int | None = None,
    old: Mapping[str, object] | None = None,
    new: Mapping[str, object] | None = None,
) -> None:
    """Log a change by the current actor.

    The members of `source` see the entry, so it must name nothing of another source. `item_id` is the record that
    the detail and the values may quote.
    """
    who, fields = actor(), msgspec.json.encode(_changed_fields(old or {}, new or {})).decode()
    entry = insert(changes).values(at=writer.now, who=who.name, address=who.address, action=action, subject=subject)
    writer.connection.execute(entry.values(detail=detail, source=source, item_id=item_id, fields=fields))


def add_now(store: Store, action: str, subject: str = "", detail: str = "", **more: Any) -> None:
    """Like `add`, in a transaction of its own."""
    with store.write() as writer:
        add(writer, action, subject, detail, **more)


def last_id(connection: Connection) -> int:
    return connection.scalar(select(func.max(changes.c.id))) or 0


def latest(connection: Connection, skip: int, limit: int, after: Mapping[str, int] | None = None) -> list[Change]:
    """Return a page of the entries, without the text of withheld records.

    With `after`, return only the entries of those sources that follow the id which it has for each.
    """
    query = select(changes).order_by(changes.c.id.desc()).offset(skip).limit(limit)
    if after is not None:
        query = query.where(changes.c.id > case(dict(after), value=changes.c.source) if after else false())
    rows = connection.execute(query).all()
    quoted = by_item(connection, [row.item_id for row in rows if row.item_id])
    entries = []
    for row in rows:
        detail, fields = row.detail, msgspec.json.decode(row.fields, type=list[FieldChange])
        if row.item_id and not (row.item_id in quoted and quoted[row.item_id].is_public):
            detail, fields = "", []
        entries.append(Change(row.at, row.who, row.address, row.action, row.subject, detail, row.source, fields))
    return entries


def erase(connection: Connection, item_ids: Sequence[int]) -> None:
    """Remove what the log quotes of these records."""
    for item_id in item_ids:
        connection.execute(update(changes).where(changes.c.item_id == item_id).values(detail="", fields="[]"))
