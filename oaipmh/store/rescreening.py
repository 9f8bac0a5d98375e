"""Screens the stored records again if a migration has asked for it, before the store is used.

The migration sets the property `screen after`. Each batch advances it, so the work survives a kill, and any number of
processes may open the store at once.
"""

import logging

from sqlalchemy import Connection, delete, select

from metadata_formats.fingerprints import lookup_keys
from oaipmh.store import fingerprints, properties, records, scheduling, sources, tables
from oaipmh.store.database import Store, Writer
from oaipmh.store.records import RecordRow

log = logging.getLogger(__name__)
_SCREEN_AFTER = "screen after"
_BATCH = 1000


def rescreen_if_requested(store: Store) -> None:
    """Screen the stored records again, if a migration has asked for it by setting the property `screen after`."""
    with store.read() as connection:
        if properties.get(connection, _SCREEN_AFTER) is None:
            return
    log.warning("The store was upgraded. Checking its records for secrecy marks and copies; this happens once.")
    while True:
        with store.write() as writer:
            after = properties.get(writer.connection, _SCREEN_AFTER)
            if after is None or not _screen_batch(writer, int(after)):
                return


def _screen_batch(writer: Writer, after: int) -> bool:
    """Screen the next batch and save the position, so that a kill loses nothing. Return False at the end."""
    connection, column = writer.connection, tables.records.c
    query = (
        select(tables.records).where(column.id > after, column.item_id.is_not(None)).order_by(column.id).limit(_BATCH)
    )
    batch = [RecordRow(*row) for row in connection.execute(query)]
    if not batch:
        _end_rescreening(connection)
        return False
    former = fingerprints.former_versions(connection, [record.item_id or 0 for record in batch])
    fingerprints.add_keys(connection, {item_id: lookup_keys(versions[-1]) for item_id, versions in former.items()})
    records.publish(writer, [records.edit(record) for record in batch])
    properties.put(connection, _SCREEN_AFTER, str(batch[-1].id))
    return True


def _end_rescreening(connection: Connection) -> None:
    """Request a reprocess of every source, because marks outside the metadata are found only in the originals."""
    connection.execute(delete(tables.facts).where(tables.facts.c.name == _SCREEN_AFTER))
    for source in sources.all_sources(connection):
        scheduling.add_request(connection, source.name, "reprocess")
