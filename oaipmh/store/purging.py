"""Erases all that the store has of a record but its identifiers, its deleted header and its fingerprint."""

import msgspec
from sqlalchemy import Connection, select, update

from oaipmh.store import items, records, rejections, releases, staging
from oaipmh.store.catalogue import indexing
from oaipmh.store.database import Store, Writer
from oaipmh.store.items import Known
from oaipmh.store.tables import runs


def erase(writer: Writer, known: Known) -> None:
    """Needs the source's lock. The bytes leave the files only with `scrub`."""
    connection = writer.connection
    known.state = "purged"
    items.save(connection, [known])
    if entry := records.by_item(connection, [known.id]).get(known.id):
        erased = records.edit(entry, content=None, origin=None, sets="", formats=0)
        erased.new.suppressed, erased.new.suppressed_alone = True, False
        releases.forget_copies_of(connection, known.id)
        releases.forget_record(connection, known.id)
        records.publish(writer, [erased])
    items.save_originals(connection, {known.id: None})
    rejections.clear(connection, known.source_id, [known.identifier])
    staging.remove(connection, known.source_id, [known.identifier])
    _forget_problems(connection, known)
    indexing.erase(connection, known.id)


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
