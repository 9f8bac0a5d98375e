"""Erases a record from the store. Only its identifiers, its deleted header and its fingerprint remain."""

from collections.abc import Sequence
from itertools import takewhile

import msgspec
from sqlalchemy import Connection, select, update

from metadata_formats.theses.universities import text_of
from oaipmh.store import (
    accounts,
    amendments,
    change_log,
    corrections,
    doubts,
    file_places,
    fingerprints,
    items,
    records,
    rejections,
    sources,
    staging,
    tables,
    universities,
)
from oaipmh.store.catalogue import indexing
from oaipmh.store.database import Store, Writer
from oaipmh.store.items import ItemRow
from oaipmh.store.tables import runs


def erase(writer: Writer, purged: Sequence[ItemRow]) -> None:
    """Purge these items, under their source's lock. Their bytes stay in the database files until `scrub`."""
    connection = writer.connection
    for item in purged:
        item.state = "purged"
    items.save(connection, purged)
    item_ids = [item.id for item in purged]
    for item in purged:
        doubts.revoke_for_copies_of(connection, item.id)
        doubts.revoke_for_record(connection, item.id)
        rejections.clear(connection, item.source_id, [item.identifier])
        staging.remove(connection, item.source_id, [item.identifier])
        _forget_problems(connection, item)
    edits = [
        records.edit(
            row, content=None, origin=None, sets="", source_sets="", formats=0, suppressed=True, suppressed_alone=False
        )
        for row in records.by_item(connection, item_ids).values()
    ]
    records.publish(writer, edits)
    items.save_originals(connection, dict.fromkeys(item_ids))
    amendments.erase(connection, item_ids)
    corrections.erase(connection, item_ids)
    file_places.erase(connection, item_ids)
    change_log.erase(connection, item_ids)
    indexing.erase(connection, item_ids)
    for source_id in {item.source_id for item in purged}:
        _forget_grantors(connection, source_id)


def _forget_grantors(connection: Connection, source_id: int) -> None:
    """Remove the grantors that none of the source's records has now, from the amendments and the local entries."""
    unused = set(amendments.of_grantors(connection, source_id)) - {""}
    query = select(tables.records.c.content).join(tables.items, tables.items.c.id == tables.records.c.item_id)
    query = query.where(tables.items.c.source_id == source_id, tables.records.c.sets.contains("type:thesis"))
    with connection.scalars(query.execution_options(yield_per=500)) as contents:
        for content in takewhile(lambda _: unused, contents):
            unused.difference_update(map(text_of, fingerprints.decode_or_empty(content).all("grantor")))
    if unused:
        amendments.erase_grantors(connection, source_id, list(unused))
        kept = {source.config.university for source in sources.without_progress(connection)}
        kept.update(account.university for account in accounts.all_accounts(connection))
        universities.erase_unused(connection, unused, amendments.grantor_texts(connection), kept)


def _forget_problems(connection: Connection, item: ItemRow) -> None:
    """Remove the problems that name this item from the run history, because they may quote the record.

    Rejected records without an identifier cannot be told apart, so purging one removes the problems of them all.
    """
    nameless = item.identifier.startswith(items.NO_IDENTIFIER_PREFIX)
    unnamed_rejection = ("rejected", None) if nameless else None
    query = select(runs.c.id, runs.c.outcome).where(runs.c.source_id == item.source_id)
    for run_id, text in connection.execute(query).all():
        outcome = msgspec.json.decode(text)
        problems = outcome.get("problems", [])
        outcome["problems"] = [
            problem
            for problem in problems
            if problem.get("identifier") != item.identifier
            and (problem["kind"], problem.get("identifier")) != unnamed_rejection
        ]
        if len(outcome["problems"]) < len(problems):
            changed = update(runs).where(runs.c.id == run_id)
            connection.execute(changed.values(outcome=msgspec.json.encode(outcome).decode()))


def scrub(store: Store) -> None:
    with store.connect() as connection:
        store.backend.scrub(connection)
