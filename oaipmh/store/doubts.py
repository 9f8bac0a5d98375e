"""The wordings that make records doubtful, and which of them an operator has released."""

from collections.abc import Collection, Mapping, Sequence

from sqlalchemy import Connection, select

from metadata_formats.secrecy import Doubt
from metadata_formats.secrecy.assessment import UNCHECKED
from oaipmh.store import bulk
from oaipmh.store.tables import doubts, items, releases


def _released(connection: Connection, item_ids: list[int]) -> set[tuple[int, str]]:
    own = select(releases.c.item_id, releases.c.wording).where(releases.c.item_id.in_(bulk.EACH))
    found = {(row.item_id, row.wording) for row in bulk.for_each(connection, own, item_ids)}
    for_sources = select(releases.c.source_id, releases.c.wording).where(releases.c.item_id.is_(None))
    if wordings := connection.execute(for_sources).all():
        owners = select(items.c.id, items.c.source_id).where(items.c.id.in_(bulk.EACH))
        for item in bulk.for_each(connection, owners, item_ids):
            found |= {(item.id, row.wording) for row in wordings if row.source_id == item.source_id}
    return found


def replace(connection: Connection, found: Mapping[int, Sequence[Doubt]]) -> set[int]:
    """Store the doubts of these items in place of their old ones. Returns the items that are doubtful."""
    bulk.delete(connection, doubts.c.item_id, list(found))
    if not (having := [item_id for item_id, its_doubts in found.items() if its_doubts]):
        return set()
    released = _released(connection, having)
    rows = [
        (item_id, number, doubt.place, doubt.wording, (item_id, doubt.wording) in released)
        for item_id in having
        for number, doubt in enumerate(found[item_id])
    ]
    bulk.insert(connection, doubts, rows)
    return {item_id for item_id, *_, is_released in rows if not is_released}


def unreleased(connection: Connection, item_ids: Collection[int]) -> dict[int, list[Doubt]]:
    """By item, for those that are doubtful."""
    query = select(doubts).where(doubts.c.item_id.in_(bulk.EACH)).order_by(doubts.c.item_id, doubts.c.number)
    found: dict[int, list[Doubt]] = {}
    for row in bulk.for_each(connection, query, list(item_ids)):
        if not row.released:
            found.setdefault(row.item_id, []).append(Doubt(row.place, row.wording))
    return found


def with_marks(connection: Connection, item_ids: Collection[int]) -> set[int]:
    """The items that are doubtful for something that was found in them, and are not merely unchecked."""
    found = unreleased(connection, item_ids)
    return {item_id for item_id, its_doubts in found.items() if any(doubt.place != UNCHECKED for doubt in its_doubts)}


def any_listed(connection: Connection, source_id: int, wording: str) -> bool:
    """True if a record that the source still gives has this wording, released or not."""
    is_given = (items.c.source_id == source_id) & (items.c.state == "live") & items.c.digest.is_not(None)
    owner = select(items.c.id).where(items.c.id == doubts.c.item_id, is_given).exists()
    return connection.scalar(select(doubts.c.item_id).where(doubts.c.wording == wording, owner).limit(1)) is not None


def items_with(connection: Connection, source_id: int, wording: str) -> list[int]:
    """A source's items that have this wording, released or not."""
    owner = select(items.c.source_id).where(items.c.id == doubts.c.item_id).scalar_subquery()
    query = select(doubts.c.item_id).where(doubts.c.wording == wording, owner == source_id).distinct()
    return sorted(connection.scalars(query))
