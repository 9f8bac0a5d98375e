"""Screens the stored records again after a migration that asks for it, before the store is used.

The migration leaves the fact `screen after`. Each batch moves it on, so the work survives a kill, and any number of
processes may open the store at once.
"""

import logging

from sqlalchemy import Connection, delete, select

from metadata_formats.fingerprints import lookup_keys
from oaipmh.store import facts, fingerprints, records, sources, tables, wishes
from oaipmh.store.database import Store, Writer
from oaipmh.store.records import Entry

log = logging.getLogger(__name__)
_FACT = "screen after"
_BATCH = 1000


def finish(store: Store) -> None:
    with store.read() as connection:
        if facts.get(connection, _FACT) is None:
            return
    log.warning("The store was upgraded. Checking its records for secrecy marks and copies; this happens once.")
    while True:
        with store.write() as writer:
            after = facts.get(writer.connection, _FACT)
            if after is None or not _screen_batch(writer, int(after)):
                return


def _screen_batch(writer: Writer, after: int) -> bool:
    """Returns False at the end."""
    connection, row = writer.connection, tables.records.c
    query = select(tables.records).where(row.id > after, row.item_id.is_not(None)).order_by(row.id).limit(_BATCH)
    entries = [Entry(*each) for each in connection.execute(query)]
    if not entries:
        _end(connection)
        return False
    former = fingerprints.former(connection, [entry.item_id or 0 for entry in entries])
    fingerprints.add_keys(connection, {item_id: lookup_keys(versions[-1]) for item_id, versions in former.items()})
    records.publish(writer, [records.edit(entry) for entry in entries])
    facts.put(connection, _FACT, str(entries[-1].id))
    return True


def _end(connection: Connection) -> None:
    """Marks outside a record's metadata are found only in its original, so a server or worker is asked to reprocess."""
    connection.execute(delete(tables.facts).where(tables.facts.c.name == _FACT))
    for source in sources.every(connection):
        wishes.add(connection, source.name, "reprocess")
