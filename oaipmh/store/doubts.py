"""Stores the wordings that make records doubtful, and the releases that operators have granted.

A change to the releases takes effect only after `records.reassess`.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, bindparam, delete, func, insert, select

from metadata_formats.secrecy import Doubt
from metadata_formats.secrecy.words import UNCHECKED
from oaipmh.store import bulk
from oaipmh.store.tables import doubts, items, records, releases, sources

_IS_LISTED = (items.c.source_id == bindparam("source_id")) & (items.c.state == "live") & items.c.digest.is_not(None)
_ANY_LISTED = (
    select(doubts.c.item_id)
    .where(doubts.c.wording.in_(bulk.VALUES))
    .where(select(items.c.id).where(items.c.id == doubts.c.item_id, _IS_LISTED).exists())
    .limit(1)
)


def _released(connection: Connection, item_ids: list[int]) -> set[tuple[int, str]]:
    """Return each (item id, wording) that is released, for the record itself or for its whole source."""
    for_records = select(releases.c.item_id, releases.c.wording).where(releases.c.item_id.in_(bulk.VALUES))
    released = {(row.item_id, row.wording) for row in bulk.for_each(connection, for_records, item_ids)}
    for_sources = select(releases.c.source_id, releases.c.wording).where(releases.c.item_id.is_(None))
    if wordings := connection.execute(for_sources).all():
        owners = select(items.c.id, items.c.source_id).where(items.c.id.in_(bulk.VALUES))
        for item in bulk.for_each(connection, owners, item_ids):
            released |= {(item.id, row.wording) for row in wordings if row.source_id == item.source_id}
    return released


def replace(connection: Connection, doubts_by_item: Mapping[int, Sequence[Doubt]]) -> set[int]:
    """Replace the doubts of these items, and return the items that are now doubtful."""
    bulk.delete(connection, doubts.c.item_id, list(doubts_by_item))
    if not (with_doubts := [item_id for item_id, item_doubts in doubts_by_item.items() if item_doubts]):
        return set()
    released = _released(connection, with_doubts)
    rows = [
        (item_id, number, doubt.place, doubt.wording, (item_id, doubt.wording) in released)
        for item_id in with_doubts
        for number, doubt in enumerate(doubts_by_item[item_id])
    ]
    bulk.insert(connection, doubts, rows)
    return {item_id for item_id, *_, is_released in rows if not is_released}


def unreleased(connection: Connection, item_ids: Collection[int]) -> dict[int, list[Doubt]]:
    """Return the doubts that are not released, by item id. Items without any are left out."""
    query = select(doubts).where(doubts.c.item_id.in_(bulk.VALUES)).order_by(doubts.c.item_id, doubts.c.number)
    by_item: dict[int, list[Doubt]] = {}
    for row in bulk.for_each(connection, query, list(item_ids)):
        if not row.released:
            by_item.setdefault(row.item_id, []).append(Doubt(row.place, row.wording))
    return by_item


def doubtful_by_wording(connection: Connection, item_ids: Collection[int]) -> set[int]:
    """Return the items that are doubtful because of a wording in them, and not only because they are unchecked."""
    by_item = unreleased(connection, item_ids)
    return {item_id for item_id, reasons in by_item.items() if any(doubt.place != UNCHECKED for doubt in reasons)}


def any_listed(connection: Connection, source_id: int, wordings: Collection[str]) -> bool:
    """True if a record that the source still lists has one of these wordings, whether or not it is released."""
    return bool(bulk.for_each(connection, _ANY_LISTED, list(wordings), source_id=source_id))


def items_with(connection: Connection, source_id: int, wording: str) -> list[int]:
    """Return a source's items that have this wording, whether or not it is released."""
    owner = select(items.c.source_id).where(items.c.id == doubts.c.item_id).scalar_subquery()
    query = select(doubts.c.item_id).where(doubts.c.wording == wording, owner == source_id).distinct()
    return sorted(connection.scalars(query))


class Release(NamedTuple):
    """A release of a wording for a whole source, of a wording for one record, or of a record that seems a copy."""

    at: int
    source: str | None
    identifier: str | None
    wording: str | None
    copy_of: str | None


def release_for_source(connection: Connection, source_id: int, wording: str, now: int) -> None:
    revoke_for_source(connection, source_id, wording)
    connection.execute(insert(releases).values(at=now, source_id=source_id, wording=wording))


def released_for_source(connection: Connection, source_id: int) -> set[str]:
    return set(connection.scalars(select(releases.c.wording).where(releases.c.source_id == source_id)))


def release_wording(connection: Connection, item_id: int, wording: str, now: int) -> None:
    connection.execute(insert(releases).values(at=now, item_id=item_id, wording=wording))


def release_copy(connection: Connection, item_id: int, copy_of: int, now: int) -> None:
    connection.execute(insert(releases).values(at=now, item_id=item_id, copy_of=copy_of))


def revoke_for_source(connection: Connection, source_id: int, wording: str) -> bool:
    """Withdraw the release of a wording for a source. Return whether there was one."""
    matching = (releases.c.source_id == source_id) & (releases.c.wording == wording)
    return connection.execute(delete(releases).where(matching)).rowcount > 0


def revoke_for_record(connection: Connection, item_id: int) -> bool:
    """Withdraw the releases of a record. Return whether there were any."""
    return connection.execute(delete(releases).where(releases.c.item_id == item_id)).rowcount > 0


def revoke_for_copies_of(connection: Connection, item_id: int) -> None:
    connection.execute(delete(releases).where(releases.c.copy_of == item_id))


def list_releases(connection: Connection, source_id: int | None, skip: int, limit: int) -> list[Release]:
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
