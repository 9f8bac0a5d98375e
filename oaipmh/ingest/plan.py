"""The second step of ingesting records: decide what a batch changes. Nothing here reads or writes the store.

A run commits the plan. A dry run only looks at it.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Literal, NamedTuple

import msgspec

from harvester import Item, Unreachable
from harvester.datestamps import is_older
from harvester.repair import repair_message
from harvester.responses import digest_of
from metadata_formats import secrecy
from oaihub_messages import Message
from oaipmh.ingest.transform import Failure, Results, TransformedRecord, has_metadata
from oaipmh.store import items, rejections
from oaipmh.store.items import STORED, ItemRow
from oaipmh.store.records import Edit, RecordRow
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source

#: In bytes. Escaping can triple it, and PostgreSQL indexes no key beyond about 2,700.
_MAX_IDENTIFIER_BYTES = 800
_DOUBTFUL = Message("record.doubtful", "withheld, since it may be classified; see `oaihub doubtful`")
_COPY = Message(
    "record.copy_of_withheld", "withheld, since it is or may be a copy of a withheld record; see `oaihub doubtful`"
)


def is_overlong(identifier: str | None) -> bool:
    return identifier is not None and len(identifier.encode()) > _MAX_IDENTIFIER_BYTES


def key_of(item: Item) -> str:
    return item.identifier or items.NO_IDENTIFIER_PREFIX + item.digest.hex()


def _as_overlong(item: Item) -> Item:
    name = item.identifier or ""
    fault = Message(
        "record.long_identifier",
        "the identifier is longer than {limit} bytes; it begins {start}",
        limit=_MAX_IDENTIFIER_BYTES,
        start=name[:80],
    )
    return Item(None, original=item.original, digest=digest_of(name.encode()), fault=fault)


class SourceBatch:
    """Records, deletions and headers from one source, to be stored in one transaction."""

    def __init__(
        self,
        arrivals: Sequence[Item] = (),
        present: Sequence[Item] = (),
        unreachable: Sequence[Unreachable] = (),
        again: bool = False,
    ) -> None:
        arrivals = [*arrivals, *(Item(item.identifier) for item in unreachable if is_overlong(item.identifier))]
        #: Records and deletions.
        self.arrivals = [_as_overlong(item) if is_overlong(item.identifier) else item for item in arrivals]
        #: The identifiers of records that are listed, and need no fetching.
        self.present = [item.identifier or "" for item in present if not is_overlong(item.identifier)]
        self.unreachable = [item for item in unreachable if not is_overlong(item.identifier)]
        #: True if the arrivals are stored originals that are being reprocessed.
        self.again = again

    def item_keys(self) -> list[str]:
        """Return the keys of all the items in the batch."""
        return [*map(key_of, self.arrivals), *self.present, *(item.identifier for item in self.unreachable)]

    def to_transform(self, known: Mapping[str, ItemRow]) -> list[Item]:
        """Return the arrivals for which `plan` needs a result. An unchanged original is skipped by its hash."""
        return [
            item
            for item in self.arrivals
            if item.identifier
            and has_metadata(item)
            and not (
                (stored := known.get(item.identifier))
                and (stored.state == "purged" or (_is_unchanged(stored, item) and not self.again))
            )
        ]


def _is_unchanged(known: ItemRow, item: Item) -> bool:
    return known.digest == item.digest and known.state in STORED


@dataclass(slots=True)
class Change:
    """What happens to one stored record."""

    #: keep: the new version is stored, and is served as the old one was.
    #: withhold: the old version stays, and is withheld because the new one is unreadable and may be classified.
    action: Literal["add", "update", "keep", "delete", "withhold"]
    known: ItemRow
    item: Item
    #: The new version, for the first three actions.
    record: TransformedRecord | None = None
    classified: bool = False
    #: Some format shows the new version differently.
    rewritten: bool = False
    #: The source gave this version now. False for a stored original that is reprocessed.
    has_arrived: bool = True

    def edit(self, old: RecordRow | None, identifier: str, **values: object) -> Edit:
        """Return this change as an edit of the stored record, or of a new one that is served under `identifier`."""
        if self.record:
            values |= {"content": self.record.content, "sets": self.record.sets, "classified": self.classified}
            values["source_sets"] = self.record.lineage.source_sets
        elif self.action == "delete":
            values |= {"content": None, "origin": None, "source_sets": ""}
        else:
            values["classified"] = True
        new = msgspec.structs.replace(old or RecordRow(0, self.known.id, identifier), **values)
        return Edit(old, new, self.rewritten, self.record.screening if self.record else None)


class Rejected(NamedTuple):
    kind: rejections.Kind
    item: Item
    cause: str


@dataclass
class Plan:
    #: A copy of the run with the batch counted, so that a batch that fails to commit is not counted.
    run: Run
    #: The items as they are after the batch, by key, and as they were.
    known: dict[str, ItemRow]
    known_before: Mapping[str, ItemRow]
    changes: list[Change] = field(default_factory=list)
    rejected: list[Rejected] = field(default_factory=list)
    #: The identifiers whose earlier rejection no longer stands.
    accepted: list[str] = field(default_factory=list)


def count_withheld(planned: Plan, edits: Sequence[Edit], copies: Sequence[Edit]) -> None:
    """Count the changed records that are withheld, and report those that do not plainly say that they are classified.

    This comes after publishing, because only the whole store shows which records are copies of a withheld one. `edits`
    belong to the plan's changes. `copies` are the edits that publishing made to other records.
    """
    for change, (old, new, _, _) in zip(planned.changes, edits, strict=True):
        is_new = change.action in ("add", "update") or (old and old.is_public)
        if change.record and new.is_withheld and is_new and (change.classified or not new.suppressed):
            planned.run.withheld += 1
            if not change.classified:
                kind, message = ("doubtful", _DOUBTFUL) if change.record.screening.doubts else ("copy", _COPY)
                planned.run.report(kind, message, change.known.identifier)
    for edit in copies:
        if not edit.new.is_public:
            planned.run.report("copy", _COPY, edit.new.identifier)


def plan(
    batch: SourceBatch,
    results: Results,
    known: Mapping[str, ItemRow],
    entries: Mapping[int, RecordRow],
    source: Source,
    run: Run,
) -> Plan:
    """Decide the outcome of each record of the batch. No argument is changed.

    `known` has the stored items among `batch.item_keys()`. For each of `batch.to_transform(known)`, `results` has its
    result, and `entries` has its stored record by item id, if there is one.
    """
    copies = {key: msgspec.structs.replace(row) for key, row in known.items()}
    planned = Plan(msgspec.structs.replace(run, problems=list(run.problems)), copies, known)
    purged = {key for key, row in known.items() if row.state == "purged"}
    arrivals = [item for item in batch.arrivals if key_of(item) not in purged]
    planned.run.unchanged += len(batch.arrivals) - len(arrivals)
    for item in _newest(arrivals, known, source.progress.listing):
        if item.identifier is None:
            _reject(planned, item, item.fault or Message("record.no_identifier", "the record has no identifier"))
            continue
        row = planned.known[item.identifier] if batch.again else _mark_listed(planned, item.identifier, source)
        row.datestamp = item.datestamp or row.datestamp
        planned.run.repaired += bool(item.repairs)
        if item.deleted:
            _delete(planned, row, item)
        elif _is_unchanged(row, item) and not batch.again:
            planned.run.unchanged += 1
        elif isinstance(result := Failure(Message.of(item.fault)) if item.fault else results[item.original], Failure):
            # A stored original that fails must not replace the rejection of a later version, which may be classified.
            _reject(planned, item, result.cause, keep_earlier=batch.again and row.digest is None)
        else:
            _store_version(planned, row, item, result, entries.get(row.id), batch.again)
    for identifier in [*batch.present, *purged.intersection(item.identifier for item in batch.arrivals)]:
        _mark_listed(planned, identifier, source)
    for missing in batch.unreachable:
        if missing.identifier not in purged:
            _mark_unreachable(planned, _mark_listed(planned, missing.identifier, source), missing.cause)
    return planned


def _mark_listed(planned: Plan, identifier: str, source: Source) -> ItemRow:
    known = planned.known.get(identifier) or planned.known.setdefault(identifier, ItemRow(0, source.id, identifier))
    known.listing = source.progress.listing
    known.state = "live" if known.state == "held" else known.state
    return known


def _mark_unreachable(planned: Plan, known: ItemRow, cause: str) -> None:
    known.digest = None
    planned.run.unreachable += 1
    planned.run.report("unreachable", cause, known.identifier)
    planned.rejected.append(Rejected("unreachable", Item(known.identifier), cause))


def _newest(arrivals: Sequence[Item], known: Mapping[str, ItemRow], listing: int) -> list[Item]:
    """Return one version of each record: that with the latest datestamp or, among equals, the last in the listing.

    The newest version is chosen even if it cannot be read, because it may be classified.
    """
    chosen: dict[str | bytes, Item] = {}
    for item in arrivals:
        key = item.identifier or item.digest
        earlier: Item | ItemRow | None = chosen.get(key)
        if earlier is None and (stored := known.get(item.identifier or "")) and stored.listing == listing:
            earlier = stored
        if earlier is None or not is_older(item.datestamp, earlier.datestamp):
            chosen[key] = item
    return list(chosen.values())


def _delete(planned: Plan, known: ItemRow, item: Item) -> None:
    planned.run.deleted += known.state != "deleted"
    planned.run.unchanged += known.state == "deleted"
    if known.state in STORED:
        planned.changes.append(Change("delete", known, item))
    known.state, known.digest = "deleted", item.digest or None
    planned.accepted.append(known.identifier)


def _reject(planned: Plan, item: Item, cause: str, keep_earlier: bool = False) -> None:
    planned.run.rejected += 1
    planned.run.report("rejected", cause, item.identifier)
    if not keep_earlier:
        planned.rejected.append(Rejected("rejected", item, cause))
    if known := planned.known.get(item.identifier or ""):
        known.digest = None
        # The last good version stays in service, unless the new one may be classified.
        if known.state in STORED and secrecy.assess_unreadable(item.original).result != "public":
            planned.changes.append(Change("withhold", known, item, classified=True))


def _store_version(
    planned: Plan, known: ItemRow, item: Item, record: TransformedRecord, old: RecordRow | None, again: bool
) -> None:
    # A later version that we cannot read may have been classified, and the old original cannot undo that.
    classified = record.screening.classified or bool(again and old and old.classified and known.digest is None)
    change = Change("add", known, item, record, classified, not record.is_served_as(old.content if old else None))
    if old is None or old.content is None:
        planned.run.added += 1
    elif change.rewritten or (old.own_sets, old.classified) != (record.sets, classified):
        change.action, change.has_arrived = "update", not again
        planned.run.updated += 1
    else:
        change.action, change.has_arrived = "keep", not again
        planned.run.unchanged += 1
    if change.has_arrived:
        known.state, known.digest = "live", item.digest
        planned.accepted.append(known.identifier)
    planned.changes.append(change)
    if item.repairs:
        planned.run.report("repaired", _describe_repairs(item), item.identifier)


def _describe_repairs(item: Item) -> str:
    names = map(repair_message, item.repairs)
    return reduce(lambda head, name: Message("record.repairs", "{first}, {second}", first=head, second=name), names)
