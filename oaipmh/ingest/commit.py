"""The last step of ingesting records: store a plan, with the run's counts and the checkpoint, in one transaction."""

from collections.abc import Mapping, Sequence
from functools import cache

import msgspec

from harvester import Item
from harvester.address import public_url
from oaipmh.ingest.plan import Plan, count_withheld, key_of
from oaipmh.ingest.provenance import origin_of
from oaipmh.ingest.public_names import public_name
from oaipmh.store import Connection, Store, facts, items, records, rejections, runs, sources
from oaipmh.store.records import Entry
from oaipmh.store.rejections import Rejection
from oaipmh.store.sources import Source
from oaipmh.uris import served_identifier


def commit(plan: Plan, store: Store, source: Source) -> None:
    """Store the plan, and count the withheld records in `plan.run`. The caller holds the source's lock."""
    now = store.now()
    columns, rejected = _formats_and_origins(plan, store, source, now), _rejections(plan, source, now)
    with store.write() as writer:
        connection = writer.connection
        entries = records.by_item(connection, [change.known.id for change in plan.changes if change.known.id])
        _save_items(connection, plan, source.progress.listing)
        identifiers = new_identifiers(plan, entries, store, connection, source)
        edits = [
            change.edit(entries.get(change.known.id), identifiers.get(change.known.id, ""), **values)
            for change, values in zip(plan.changes, columns, strict=True)
        ]
        if edits:
            facts.put(connection, "repository_id", store.repository_id(connection))
        count_withheld(plan, edits, records.publish(writer, edits))
        replaced = (change for change in plan.changes if change.action != "withhold")
        items.save_originals(
            connection, {change.known.id: change.record.packed if change.record else None for change in replaced}
        )
        rejections.clear(connection, source.id, plan.accepted)
        rejections.save(connection, source.id, rejected)
        sources.save(connection, source, source.progress)
        runs.save(connection, plan.run)


def new_identifiers(
    plan: Plan, entries: Mapping[int, Entry], store: Store, connection: Connection, source: Source
) -> dict[int, str]:
    """Return, by item id, an unused served identifier for each changed item that has no record in `entries`."""
    new = {change.known.id: change.item for change in plan.changes if change.known.id not in entries}
    wanted = served_identifiers(list(new.values()), store, connection, source)
    return dict(zip(new, records.unused(connection, wanted), strict=True))


def served_identifiers(new: Sequence[Item], store: Store, connection: Connection, source: Source) -> list[str]:
    repository_id = store.repository_id(connection)
    names = (public_name(item, source.name, store.naming_secret) for item in new)
    return [served_identifier(repository_id, source.name, name) for name in names]


def _formats_and_origins(plan: Plan, store: Store, source: Source, now: int) -> list[dict[str, object]]:
    """Return these columns of `records` for each change. They are computed before the write lock is taken."""
    base_url, mask_of = source.config.url and public_url(source.config.url), cache(store.format_mask)
    rows = []
    for change in plan.changes:
        values: dict[str, object] = {}
        if record := change.record:
            values["formats"] = mask_of(record.prefixes)
            if base_url and change.has_arrived:
                values["origin"] = origin_of(change.item, record.lineage, base_url, now)
        rows.append(values)
    return rows


def _rejections(plan: Plan, source: Source, now: int) -> list[Rejection]:
    rows = []
    for kind, item, cause in plan.rejected:
        data = items.pack(item.original) if kind == "rejected" else None
        rows.append(
            Rejection(source.id, key_of(item), item.identifier, kind, cause, source.progress.listing, now, data)
        )
    return rows


def _save_items(connection: Connection, plan: Plan, listing: int) -> None:
    """Save the items. In a repeated harvest most change only their listing number, which one statement sets."""
    only_listed, changed = [], []
    for key, known in plan.known.items():
        before = plan.known_before.get(key)
        if before and known == msgspec.structs.replace(before, listing=listing):
            only_listed.append(known.id)
        else:
            changed.append(known)
    items.note_listed(connection, only_listed, listing)
    items.save(connection, changed)
