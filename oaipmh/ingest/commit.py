"""The last step of a record's path: store a plan in one transaction. `Intake` runs all three steps.

The records' provenance, the run's counts and the checkpoint are stored in the same transaction.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, lru_cache

import msgspec

from harvester import Item, Unreachable
from harvester.datestamps import format_datestamp, parse_datestamp
from harvester.urls_and_redaction import public_url
from metadata_formats.stored import pack
from oaipmh.ingest.correction_flags import flag_corrections
from oaipmh.ingest.file_record_keys import public_name
from oaipmh.ingest.grantors import with_stored_universities
from oaipmh.ingest.plan import Plan, SourceBatch, count_withheld, key_of, plan
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import Lineage, Results, TransformContext, amend_results, transform_missing
from oaipmh.store import (
    Connection,
    Store,
    amendments,
    corrections,
    items,
    properties,
    records,
    rejections,
    runs,
    sources,
)
from oaipmh.store.records import Origin, RecordRow
from oaipmh.store.rejections import Rejection
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source
from oaipmh.uris import as_uri, served_identifier

#: The items that were just read from the store, by key. None if the store has no such item.
LookedUp = Mapping[str, items.ItemRow | None]

_NUMBER = re.compile(r" \[record \d+\]$")


def numbered(identifier: str, number: int) -> str:
    """Return our key for one of several different records that have the same identifier in a repository."""
    return identifier if number == 1 else f"{identifier} [record {number}]"


def unnumbered(name: str | None) -> str:
    """Return the repository's own identifier for one of our keys."""
    return _NUMBER.sub("", name or "")


@lru_cache(maxsize=1024)
def _valid_datestamp(text: str | None, default: str) -> str:
    seconds = parse_datestamp(text)
    return default if seconds is None else format_datestamp(seconds, days=len((text or "").strip()) <= 10)


@lru_cache(maxsize=64)
def _shared_parts(base_url: str, namespace: str, now: int) -> tuple[str, str, str]:
    """Return the parts of the provenance that are the same for a whole page."""
    return as_uri(base_url), as_uri(namespace), format_datestamp(now)


def build_provenance(item: Item, lineage: Lineage, base_url: str, now: int) -> bytes:
    """Return our provenance step and then the source's, as JSON. Values that the schema would refuse are repaired."""
    url, namespace, harvested = _shared_parts(base_url, lineage.namespace, now)
    datestamp = _valid_datestamp(item.datestamp, harvested)
    steps = [Origin(url, as_uri(unnumbered(item.identifier)), datestamp, namespace, harvested)]
    for url, identifier, stamp, namespace, harvested, altered in lineage.steps:
        stamp, harvested = _valid_datestamp(stamp, datestamp), _valid_datestamp(harvested, datestamp)
        steps.append(Origin(as_uri(url), as_uri(identifier), stamp, as_uri(namespace), harvested, altered))
    return msgspec.json.encode(steps)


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
            properties.put(connection, "repository_id", store.repository_id(connection))
        count_withheld(plan, edits, records.publish(writer, edits))
        flag_corrections(connection, plan, list(entries))
        replaced = (change for change in plan.changes if change.action != "withhold")
        items.save_originals(
            connection, {change.known.id: change.record.packed if change.record else None for change in replaced}
        )
        rejections.clear(connection, source.id, plan.accepted)
        rejections.save(connection, source.id, rejected)
        sources.save(connection, source, source.progress)
        runs.save(connection, plan.run)


def new_identifiers(
    plan: Plan, entries: Mapping[int, RecordRow], store: Store, connection: Connection, source: Source
) -> dict[int, str]:
    """Return, by item id, an unused served identifier for each changed item that has no record in `entries`."""
    new = {change.known.id: change.item for change in plan.changes if change.known.id not in entries}
    wanted = served_identifiers(list(new.values()), store, connection, source)
    return dict(zip(new, records.unique_identifiers(connection, wanted), strict=True))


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
                values["origin"] = build_provenance(change.item, record.lineage, base_url, now)
        rows.append(values)
    return rows


def _rejections(plan: Plan, source: Source, now: int) -> list[Rejection]:
    rows = []
    for kind, item, cause in plan.rejected:
        data = pack(item.original) if kind == "rejected" else None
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
    items.mark_listed(connection, only_listed, listing)
    items.save(connection, changed)


def with_amendments(
    connection: Connection, context: TransformContext, item_ids: Mapping[str, int], entries: Mapping[int, RecordRow]
) -> TransformContext:
    """Return the context with the amendments of these items. `item_ids` is by identifier, and `entries` by item id.

    A withheld thesis is not placed, so its inferred amendment is left out: the basis may quote an earlier version.
    """
    stored = amendments.of_records(connection, list(item_ids.values()))
    for item_id in stored:
        if item_id not in entries or not entries[item_id].live:
            stored[item_id] = [amendment for amendment in stored[item_id] if amendment.by_operator]
    for item_id, corrected in corrections.of_records(connection, list(item_ids.values())).items():
        stored.setdefault(item_id, []).extend(amendment for each in corrected for amendment in each.amendments)
    return replace(context, amendments={name: stored[key] for name, key in item_ids.items() if key in stored})


class Intake:
    """Stores the batches of one run. The caller holds the source's lock."""

    def __init__(self, store: Store, source: Source, run: Run, reading: SourceReader) -> None:
        self.store, self.source, self.run = store, source, run
        self.context = TransformContext(reading, source.name, store.settings.options)
        #: The run applies an operator's decision, from which the theses of the same advisors and collections learn.
        self.is_decision = False

    def take(
        self,
        arrivals: Sequence[Item] = (),
        present: Sequence[Item] = (),
        unreachable: Sequence[Unreachable] = (),
        again: bool = False,
        results: Results | None = None,
        looked_up: LookedUp | None = None,
    ) -> None:
        """Store one `SourceBatch`. `results` has the records that are transformed already."""
        batch, results = SourceBatch(arrivals, present, unreachable, again), results or {}
        keys, looked_up = batch.item_keys(), looked_up or {}
        with self.store.read() as connection:
            known = items.by_identifier(connection, self.source.id, [key for key in keys if key not in looked_up])
            known |= {key: row for key in keys if (row := looked_up.get(key))}
            changed = batch.to_transform(known)
            item_ids = {item.identifier: known[item.identifier].id for item in changed if item.identifier in known}
            entries = records.by_item(connection, list(item_ids.values()))
            amending = with_amendments(connection, self.context, item_ids, entries)
        transform_missing(changed, self.context, results)
        amended = amend_results(changed, amending, results)
        amended = with_stored_universities(self.store, self.source, self.context, amended)
        planned = plan(batch, amended, known, entries, self.source, self.run)
        commit(planned, self.store, self.source)
        for name in Run.__struct_fields__:
            setattr(self.run, name, getattr(planned.run, name))
