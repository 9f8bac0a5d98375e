"""Stores operators' releases. A change here takes effect only after `records.reassess`."""

from typing import NamedTuple

from sqlalchemy import Connection, delete, func, insert, select

from oaipmh.store.tables import items, records, releases, sources


class Release(NamedTuple):
    """A release of a wording for a whole source, of a wording for one record, or of a record that seems a copy."""

    at: int
    source: str | None
    identifier: str | None
    wording: str | None
    copy_of: str | None


def add_for_source(connection: Connection, source_id: int, wording: str, now: int) -> None:
    forget_for_source(connection, source_id, wording)
    connection.execute(insert(releases).values(at=now, source_id=source_id, wording=wording))


def wordings_of_source(connection: Connection, source_id: int) -> set[str]:
    return set(connection.scalars(select(releases.c.wording).where(releases.c.source_id == source_id)))


def add_wording(connection: Connection, item_id: int, wording: str, now: int) -> None:
    connection.execute(insert(releases).values(at=now, item_id=item_id, wording=wording))


def add_copy(connection: Connection, item_id: int, copy_of: int, now: int) -> None:
    connection.execute(insert(releases).values(at=now, item_id=item_id, copy_of=copy_of))


def forget_for_source(connection: Connection, source_id: int, wording: str) -> bool:
    """Withdraw the release of a wording for a source. Return whether there was one."""
    matching = (releases.c.source_id == source_id) & (releases.c.wording == wording)
    return connection.execute(delete(releases).where(matching)).rowcount > 0


def forget_record(connection: Connection, item_id: int) -> bool:
    """Withdraw the releases of a record. Return whether there were any."""
    return connection.execute(delete(releases).where(releases.c.item_id == item_id)).rowcount > 0


def forget_copies_of(connection: Connection, item_id: int) -> None:
    connection.execute(delete(releases).where(releases.c.copy_of == item_id))


def page(connection: Connection, source_id: int | None, skip: int, limit: int) -> list[Release]:
    """Return a page of releases, the newest first."""
    name = select(sources.c.name).where(sources.c.id == releases.c.source_id).scalar_subquery()
    released, withheld = (
        select(records.c.identifier).where(records.c.item_id == column).scalar_subquery()
        for column in (releases.c.item_id, releases.c.copy_of)
    )
    query = select(releases.c.at, name, released, releases.c.wording, withheld).order_by(releases.c.id.desc())
    if source_id is not None:
        owner = select(items.c.source_id).where(items.c.id == releases.c.item_id).scalar_subquery()
        query = query.where(func.coalesce(releases.c.source_id, owner) == source_id)
    return [Release(*row) for row in connection.execute(query.offset(skip).limit(limit))]
