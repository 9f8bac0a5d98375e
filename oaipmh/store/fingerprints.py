"""Stores the lookup keys of every record, and the fingerprints of its former versions.

A thesis may be classified after its title was corrected or masked, while another source still has the old title.
"""

from collections import defaultdict
from collections.abc import Collection, Container, Mapping

import msgspec
from sqlalchemy import Connection, select

from metadata_formats import Record, stored
from metadata_formats.fingerprints import Fingerprint, fingerprints_of, lookup_keys_of
from oaipmh.store import bulk
from oaipmh.store.tables import fingerprints, items, lookup_keys

_MAX_VERSIONS = 20
_decode = msgspec.json.Decoder(list[Fingerprint]).decode


def decode_or_empty(content: bytes, terms: Container[str] | None = None) -> Record:
    """Decode a record. A damaged one becomes an empty record, so that it can still be suppressed or deleted."""
    try:
        return stored.decode(content, terms)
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


def replaced_versions(old: bytes | None, new: bytes | None, new_keys: Collection[int]) -> list[Fingerprint]:
    """Return the fingerprints to keep when a record's content changes. There are none if its keys stay the same."""
    if not old or old == new:
        return []
    record = decode_or_empty(old)
    return fingerprints_of(record) if record.uncorrected or lookup_keys_of(record) != new_keys else []


def with_versions(versions: list[Fingerprint], newest: list[Fingerprint]) -> list[Fingerprint]:
    """Add the newest versions. Corrected ones have a limit of their own, so that they push out none of the source's."""
    joined = [*(version for version in versions if version not in newest), *newest]
    kinds = ([version for version in joined if version.is_corrected == kind] for kind in (False, True))
    too_old = [version for kind in kinds for version in kind[:-_MAX_VERSIONS]]
    return [version for version in joined if version not in too_old]


def add_former_versions(connection: Connection, replaced: Mapping[int, list[Fingerprint]]) -> None:
    """Store, for each item, the fingerprints of the version that is being replaced, deleted or purged."""
    earlier = former_versions(connection, replaced)
    rows = [
        (item_id, msgspec.json.encode(with_versions(earlier.get(item_id, []), versions)).decode())
        for item_id, versions in replaced.items()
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
