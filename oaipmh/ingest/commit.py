"""The last step of a record's path: store a plan, with the run's counts and the checkpoint, in one transaction."""

from functools import cache

import msgspec

from harvester.address import public_url
from oaipmh.ingest.plan import Plan, count_withheld, key_of, report_copy
from oaipmh.ingest.provenance import origin_of
from oaipmh.ingest.public_names import public_name
from oaipmh.store import Connection, Store, facts, items, records, rejections, runs, sources
from oaipmh.store.records import Edit, Entry
from oaipmh.store.rejections import Rejection
from oaipmh.store.sources import Source
from oaipmh.uris import served_identifier


def commit(plan: Plan, store: Store, source: Source) -> None:
    """The caller holds the source's lock. The records that turn out to be withheld are counted in `plan.run`."""
    now, changes = store.now(), plan.changes
    new_values, rejected = _new_values(plan, store, source, now), _rejections(plan, source, now)
    names = [public_name(change.item, source.name, store.naming_secret) for change in changes]
    with store.write() as writer:
        connection = writer.connection
        entries = records.by_item(connection, [change.known.id for change in changes if change.known.id])
        _save_items(connection, plan, source.progress.listing)
        repository_id = store.repository_id(connection)
        new_names = (name for name, change in zip(names, changes, strict=True) if change.known.id not in entries)
        wanted = [served_identifier(repository_id, source.name, name) for name in new_names]
        identifiers, edits = iter(records.unused(connection, wanted)), []
        for change, values in zip(changes, new_values, strict=True):
            old = entries.get(change.known.id)
            new = msgspec.structs.replace(old or Entry(0, change.known.id, next(identifiers)), **values)
            edits.append(Edit(old, new, change.rewritten, change.record.screening if change.record else None))
        if edits:
            facts.put(connection, "repository_id", repository_id)
        copies = records.publish(writer, edits)
        for change, edit in zip(changes, edits, strict=True):
            if edit.new.is_withheld:
                count_withheld(plan.run, change, bool(edit.old and edit.old.live), edit.new.suppressed)
        for edit in copies:
            if not edit.new.live:
                report_copy(plan.run, edit.new.identifier)
        replaced = (change for change in changes if change.action != "withhold")
        items.save_originals(
            connection, {each.known.id: each.record.packed if each.record else None for each in replaced}
        )
        rejections.clear(connection, source.id, plan.accepted)
        rejections.save(connection, source.id, rejected)
        sources.save(connection, source, source.progress)
        runs.save(connection, plan.run)


def _new_values(plan: Plan, store: Store, source: Source, now: int) -> list[dict[str, object]]:
    """For each change, the columns of `records` that it sets."""
    base_url, mask_of = source.config.url and public_url(source.config.url), cache(store.format_mask)
    rows = []
    for change in plan.changes:
        values: dict[str, object]
        if record := change.record:
            values = {"content": record.content, "sets": record.sets, "classified": change.classified}
            values["formats"] = mask_of(record.prefixes)
            if base_url and change.has_arrived:
                values["origin"] = origin_of(change.item, record.lineage, base_url, now)
        elif change.action == "delete":
            values = {"content": None, "origin": None}
        else:
            values = {"classified": True}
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
    """Most items of a repeated harvest change only their listing number, and one statement does that for all."""
    only_listed, changed = [], []
    for key, known in plan.known.items():
        before = plan.known_before.get(key)
        if before and known == msgspec.structs.replace(before, listing=listing):
            only_listed.append(known.id)
        else:
            changed.append(known)
    items.note_listed(connection, only_listed, listing)
    items.save(connection, changed)
