"""What records are recognised by: the keys of every record, and the fingerprints of its former versions.

A thesis may be classified after its title was corrected or masked, while another source still has the old title.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

import msgspec
from sqlalchemy import Connection, delete, select

from metadata_formats import Record, stored
from metadata_formats.fingerprints import Fingerprint
from oaipmh.store import bulk
from oaipmh.store.tables import fingerprints, items, lookup_keys

_MOST_VERSIONS = 20
_decode = msgspec.json.Decoder(list[Fingerprint]).decode


def record_in(content: bytes) -> Record:
    """A damaged record gives an empty one, so that it can still be suppressed, deleted or purged. `verify` names it."""
    try:
        return stored.decode(content)
    except (ValueError, msgspec.DecodeError):
        return Record()


def add_keys(connection: Connection, keys: Mapping[int, Collection[int]]) -> None:
    """By item. The keys of its former versions stay."""
    rows = sorted((key, item_id) for item_id, its_keys in keys.items() for key in its_keys)
    bulk.insert(connection, lookup_keys, rows, skip_existing=True)


def holders(connection: Connection, keys: Collection[int]) -> defaultdict[int, set[int]]:
    """The items that have or had each key."""
    found = defaultdict(set)
    query = select(lookup_keys).where(lookup_keys.c.key.in_(bulk.EACH))
    for row in bulk.for_each(connection, query, list(keys)):
        found[row.key].add(row.item_id)
    return found


def former(connection: Connection, item_ids: Collection[int]) -> dict[int, list[Fingerprint]]:
    """By item, the oldest first."""
    query = select(fingerprints).where(fingerprints.c.item_id.in_(bulk.EACH))
    rows = bulk.for_each(connection, query, list(item_ids))
    return {row.item_id: _decode(row.marks) for row in rows}


def add_former(connection: Connection, replaced: Mapping[int, Fingerprint]) -> None:
    """By item, the version that is being replaced, deleted or purged."""
    earlier, rows = former(connection, replaced), []
    for item_id, fingerprint in replaced.items():
        versions = [*(each for each in earlier.get(item_id, ()) if each != fingerprint), fingerprint]
        rows.append((item_id, msgspec.json.encode(versions[-_MOST_VERSIONS:]).decode()))
    forget(connection, list(earlier))
    bulk.insert(connection, fingerprints, rows)


def forget(connection: Connection, item_ids: list[int]) -> None:
    bulk.for_each(connection, delete(fingerprints).where(fingerprints.c.item_id.in_(bulk.EACH)), item_ids)


def of_source(connection: Connection, source_id: int) -> dict[int, Fingerprint]:
    """By item, its last former version. The subquery keeps the database from walking the source's items."""
    owner = select(items.c.source_id).where(items.c.id == fingerprints.c.item_id).scalar_subquery()
    rows = connection.execute(select(fingerprints).where(owner == source_id))
    return {row.item_id: _decode(row.marks)[-1] for row in rows}
