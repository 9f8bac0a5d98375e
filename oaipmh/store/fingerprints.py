"""Stores the lookup keys of every record, and the fingerprints of its former versions.

A thesis may be classified after its title was corrected or masked, while another source still has the old title.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping

import msgspec
from sqlalchemy import Connection, select

from metadata_formats import Record, stored
from metadata_formats.fingerprints import Fingerprint
from oaipmh.store import bulk
from oaipmh.store.tables import fingerprints, items, lookup_keys

_MAX_VERSIONS = 20
_decode = msgspec.json.Decoder(list[Fingerprint]).decode


def decode_or_empty(content: bytes) -> Record:
    """Decode a record. A damaged one becomes an empty record, so that it can still be suppressed or deleted."""
    try:
        return stored.decode(content)
    except (ValueError, msgspec.DecodeError):
        return Record()


def add_keys(connection: Connection, keys: Mapping[int, Collection[int]]) -> None:
    """Store the keys of each item. The keys of its former versions stay."""
    rows = sorted((key, item_id) for item_id, item_keys in keys.items() for key in item_keys)
    bulk.insert(connection, lookup_keys, rows, skip_existing=True)


def items_by_key(connection: Connection, keys: Collection[int]) -> defaultdict[int, set[int]]:
    """Return the items that have or had each key."""
    by_key = defaultdict(set)
    query = select(lookup_keys).where(lookup_keys.c.key.in_(bulk.VALUES))
    for row in bulk.for_each(connection, query, list(keys)):
        by_key[row.key].add(row.item_id)
    return by_key


def former_versions(connection: Connection, item_ids: Collection[int]) -> dict[int, list[Fingerprint]]:
    """Return the fingerprints of each item's former versions, oldest first."""
    query = select(fingerprints).where(fingerprints.c.item_id.in_(bulk.VALUES))
    rows = bulk.for_each(connection, query, list(item_ids))
    return {row.item_id: _decode(row.marks) for row in rows}


def with_version(versions: list[Fingerprint], newest: Fingerprint) -> list[Fingerprint]:
    return [*(version for version in versions if version != newest), newest][-_MAX_VERSIONS:]


def add_former_versions(connection: Connection, replaced: Mapping[int, Fingerprint]) -> None:
    """Store, for each item, the fingerprint of the version that is being replaced, deleted or purged."""
    earlier = former_versions(connection, replaced)
    rows = [
        (item_id, msgspec.json.encode(with_version(earlier.get(item_id, []), fingerprint)).decode())
        for item_id, fingerprint in replaced.items()
    ]
    delete_former_versions(connection, list(earlier))
    bulk.insert(connection, fingerprints, rows)


def delete_former_versions(connection: Connection, item_ids: list[int]) -> None:
    bulk.delete(connection, fingerprints.c.item_id, item_ids)


def last_former_versions(connection: Connection, source_id: int) -> dict[int, Fingerprint]:
    """Return the last former version of each of a source's items. The subquery avoids a scan of all its items."""
    owner = select(items.c.source_id).where(items.c.id == fingerprints.c.item_id).scalar_subquery()
    rows = connection.execute(select(fingerprints).where(owner == source_id))
    return {row.item_id: _decode(row.marks)[-1] for row in rows}
