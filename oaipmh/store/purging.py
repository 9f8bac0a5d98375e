"""Erases all that the store has of a record but its identifiers, its deleted header and its fingerprint."""

from collections.abc import Sequence

import msgspec
from sqlalchemy import Connection, select, update

from oaipmh.store import items, records, rejections, releases, staging
from oaipmh.store.catalogue import indexing
from oaipmh.store.database import Store, Writer
from oaipmh.store.items import Known
from oaipmh.store.tables import runs


def erase(writer: Writer, chosen: Sequence[Known]) -> None:
    """Needs the lock of their source. The bytes leave the files only with `scrub`."""
    connection = writer.connection
    for known in chosen:
        known.state = "purged"
    items.save(connection, chosen)
    item_ids = [known.id for known in chosen]
    for known in chosen:
        releases.forget_copies_of(connection, known.id)
        releases.forget_record(connection, known.id)
        rejections.clear(connection, known.source_id, [known.identifier])
        staging.remove(connection, known.source_id, [known.identifier])
        _forget_problems(connection, known)
    edits = [
        records.edit(entry, content=None, origin=None, sets="", formats=0, suppressed=True, suppressed_alone=False)
        for entry in records.by_item(connection, item_ids).values()
    ]
    records.publish(writer, edits)
    items.save_originals(connection, dict.fromkeys(item_ids))
    indexing.erase(connection, item_ids)


def _forget_problems(connection: Connection, known: Known) -> None:
    """The cause of a rejection may quote the record. One without an identifier cannot be told from its like."""
    nameless = known.identifier.startswith(items.NAMELESS)
    named = ("rejected", None) if nameless else None
    query = select(runs.c.id, runs.c.outcome).where(runs.c.source_id == known.source_id)
    for run_id, text in connection.execute(query).all():
        outcome = msgspec.json.decode(text)
        problems = outcome.get("problems", [])
        outcome["problems"] = [
            each
            for each in problems
            if each.get("identifier") != known.identifier and (each["kind"], each.get("identifier")) != named
        ]
        if len(outcome["problems"]) < len(problems):
            changed = update(runs).where(runs.c.id == run_id)
            connection.execute(changed.values(outcome=msgspec.json.encode(outcome).decode()))


def scrub(store: Store) -> None:
    with store.connect() as connection:
        store.backend.scrub(connection)
