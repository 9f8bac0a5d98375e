"""The records that we serve. Only this module changes them, and decides when a datestamp moves."""

from collections import Counter
from collections.abc import Sequence
from itertools import count, starmap
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, delete, func, select, update

from metadata_formats.fingerprints import Screening, screen
from oaipmh.store import (
    bulk,
    discipline_queue,
    doubts,
    fingerprints,
    placing,
    properties,
    serving_rules,
    set_membership,
    withheld_copies,
)
from oaipmh.store.database import Writer
from oaipmh.store.tables import clock, records

_BY_ITEM = select(records).where(records.c.item_id.in_(bulk.VALUES))
_TAKEN = select(records.c.identifier).where(records.c.identifier.in_(bulk.VALUES))


class Origin(msgspec.Struct, array_like=True, gc=False):
    """One step of a record's provenance."""

    base_url: str
    identifier: str
    datestamp: str
    namespace: str
    harvest_date: str
    altered: bool = True


class RecordRow(msgspec.Struct):
    """A row of `records`. Sets are the deepest setSpecs, separated by spaces; formats are bits."""

    id: int
    #: None for an identifier that is no longer in use.
    item_id: int | None
    identifier: str
    change: int | None = None
    datestamp: int | None = None
    classified: bool = False
    suppressed: bool = False
    live: bool = False
    sets: str = ""
    formats: int = 0
    served_sets: str = ""
    served_formats: int = 0
    #: A list of `Origin` as JSON, the nearest first.
    origin: bytes | None = None
    #: A `Record`, encoded by `stored.encode`, or None if it was deleted.
    content: bytes | None = None
    #: Suppressed without its copies.
    suppressed_alone: bool = False
    #: The setSpecs of the source's own sets, separated by spaces.
    source_sets: str = ""
    #: Not served, only because it is no thesis and its source or the hub serves theses only.
    excluded: bool = False

    @property
    def is_public(self) -> bool:
        """True if the record is stored, and nothing forbids showing it."""
        return self.live or self.excluded

    @property
    def own_sets(self) -> str:
        """The sets that follow from the record alone, which is all but the custom ones."""
        return serving_rules.without_custom(self.sets)

    @property
    def is_withheld(self) -> bool:
        """True if the record is stored but must not be shown."""
        return self.content is not None and not self.is_public

    def memberships(self) -> list[tuple[str, int, bool]]:
        sets, formats = (self.sets, self.formats) if self.live else ("", 0)
        return set_membership.memberships(sets, formats, self.served_sets, self.served_formats)


class Edit(NamedTuple):
    """A change to one record. `old` must have been read in the same transaction.

    `rewritten` is True if the served metadata is now different.
    """

    old: RecordRow | None
    new: RecordRow
    rewritten: bool = False
    #: The screening of the new content, if it was done before the write lock was taken.
    screening: Screening | None = None


def edit(old: RecordRow, rewritten: bool = False, **changes: object) -> Edit:
    return Edit(old, msgspec.structs.replace(old, **changes), rewritten)


def _screen(connection: Connection, edits: Sequence[Edit]) -> dict[int, withheld_copies.Change]:
    """Store the keys, doubts and former fingerprints of the edited records."""
    screenings, replaced, rows = {}, {}, {}
    for old, new, _, screening in edits:
        if new.item_id is None:
            continue
        screening = screening or (screen(fingerprints.decode_or_empty(new.content)) if new.content else Screening())
        screenings[new.item_id], rows[new.item_id] = screening, new
        if old and (versions := fingerprints.replaced_versions(old.content, new.content, screening.keys)):
            replaced[new.item_id] = versions
    fingerprints.add_former_versions(connection, replaced)
    fingerprints.add_keys(connection, {item_id: result.keys for item_id, result in screenings.items()})
    doubtful = doubts.replace(connection, {item_id: result.doubts for item_id, result in screenings.items()})
    changes = {}
    for item_id, row in rows.items():
        row.classified = row.classified or screenings[item_id].classified
        with_copies = row.suppressed and not row.suppressed_alone
        node = withheld_copies.node_of(row.classified, with_copies, item_id in doubtful, row.content is not None)
        changes[item_id] = withheld_copies.Change(node, row.content, screenings[item_id].keys)
    return changes


def publish(writer: Writer, edits: Sequence[Edit]) -> list[Edit]:
    """Save the edits, and withhold or serve the copies of these records in the same transaction.

    Returns an edit for each other record that was public and is now withheld, or the reverse.
    """
    connection = writer.connection
    changes = _screen(connection, edits)
    affected = withheld_copies.update_copies(connection, changes)
    roots = {item_id for item_id, change in changes.items() if change.node.reason}
    withheld = roots | withheld_copies.withheld_among(connection, affected)

    def is_servable(row: RecordRow) -> bool:
        return row.content is not None and not row.suppressed and row.item_id not in withheld

    others = by_item(connection, sorted(affected - changes.keys())).values()
    copy_edits = [edit(row) for row in others if row.is_public != is_servable(row)]
    all_edits = [*edits, *copy_edits]
    for _, new, _, _ in all_edits:
        new.live, new.excluded = is_servable(new), False
    _save(writer, all_edits)
    placing.note_edits(writer, all_edits)
    return copy_edits


def publish_placed(writer: Writer, edits: Sequence[Edit]) -> None:
    """Save edits of an inferred discipline alone. They cannot change which records are withheld."""
    _save(writer, edits)


def apply_serving_rules(writer: Writer, item_ids: Sequence[int]) -> None:
    """Save these records again, so that they follow the serving rules as they are now."""
    _save(writer, [edit(row) for row in by_item(writer.connection, item_ids).values()])


def _apply_rules(connection: Connection, edits: Sequence[Edit]) -> None:
    """Put each public record in its custom sets, or exclude it, and count the excluded ones."""
    rules = serving_rules.ServingRules(connection)
    excluded: Counter[str] = Counter()
    for old, new, _, _ in edits:
        if new.live or new.excluded:
            new.sets, new.excluded = rules.apply(new.sets)
            new.live = not new.excluded
        else:
            new.sets = new.own_sets
        if old and old.excluded:
            excluded[serving_rules.source_of(old.sets)] -= 1
        if new.excluded:
            excluded[serving_rules.source_of(new.sets)] += 1
    serving_rules.count_excluded(connection, excluded)


def _save(writer: Writer, edits: Sequence[Edit]) -> None:
    """Save the rows, and move the datestamp and the sets of each record that is now served differently."""
    if not edits:
        return
    _apply_rules(writer.connection, edits)
    set_changes, changed_unseen = set_membership.Changes(), []
    for old, new, rewritten, _ in edits:
        was_live = old is not None and old.live
        if old and was_live and new.live and not rewritten and (old.sets, old.formats) == (new.sets, new.formats):
            new.origin = old.origin
            if new.item_id and (old.content, old.source_sets) != (new.content, new.source_sets):
                changed_unseen.append(new.item_id)
        elif was_live or new.live:
            if old and old.change:
                set_changes.remove(old.change, old.memberships())
            if new.live:
                served = f"{new.served_sets} {new.sets}".split()
                new.served_sets = " ".join(set_membership.deepest(served)) if new.served_sets else new.sets
                new.served_formats |= new.formats
            new.change, new.datestamp = writer.next_change(), writer.datestamp
            set_changes.add(new.change, new.memberships())
    bulk.save(writer.connection, records, [saved.new for saved in edits])
    set_changes.apply(writer.connection)
    discipline_queue.revisit(writer.connection, changed_unseen)


def reassess(writer: Writer, item_ids: Sequence[int]) -> list[Edit]:
    """Decide again whether these records are served, after a release or a decision on copies."""
    edits = [edit(row) for row in by_item(writer.connection, item_ids).values()]
    return edits + publish(writer, edits)


def by_item(connection: Connection, item_ids: Sequence[int]) -> dict[int, RecordRow]:
    rows = bulk.for_each(connection, _BY_ITEM, item_ids)
    return {row.item_id: row for row in starmap(RecordRow, rows) if row.item_id}


def by_identifier(connection: Connection, identifier: str) -> RecordRow | None:
    """Return a record even if it is withheld. Public code must use `published` instead."""
    row = connection.execute(select(records).where(records.c.identifier == identifier)).first()
    return RecordRow(*row) if row else None


def unique_identifiers(connection: Connection, wanted: Sequence[str]) -> list[str]:
    """Return these identifiers, with a number added to each that is taken.

    A source's new software may use an old identifier for a new record.
    """
    taken = {row.identifier for row in bulk.for_each(connection, _TAKEN, wanted)}
    result, reserved = [], set(wanted)
    for identifier in wanted:
        if identifier in taken:
            numbered = (f"{identifier}~{number}" for number in count(2))
            identifier = next(
                candidate
                for candidate in numbered
                if candidate not in reserved and not by_identifier(connection, candidate)
            )
            reserved.add(identifier)
        result.append(identifier)
    return result


def without_prefix(connection: Connection, prefix: str, after_id: int, limit: int = 500) -> list[RecordRow]:
    """Return the next current records whose identifiers do not begin with this prefix."""
    other = func.substr(records.c.identifier, 1, len(prefix)) != prefix
    query = select(records).where(records.c.item_id.is_not(None), other, records.c.id > after_id)
    return [RecordRow(*row) for row in connection.execute(query.order_by(records.c.id).limit(limit))]


def rename(writer: Writer, renames: Sequence[tuple[RecordRow, str]]) -> None:
    """Move records to new identifiers. An old identifier that was served stays as a deleted header."""
    leaving, arriving = [], []
    for old, identifier in renames:
        if old.change is None:
            writer.connection.execute(delete(records).where(records.c.id == old.id))
            if old.excluded:
                serving_rules.count_excluded(writer.connection, Counter({serving_rules.source_of(old.sets): -1}))
        else:
            leaving.append(edit(old, item_id=None, content=None, origin=None))
        carried = ("item_id", "classified", "suppressed", "suppressed_alone", "sets", "formats", "origin", "content")
        values = {name: getattr(old, name) for name in (*carried, "source_sets")}
        earlier = by_identifier(writer.connection, identifier)
        arriving.append(
            edit(earlier, **values) if earlier else Edit(None, RecordRow(0, identifier=identifier, **values))
        )
    publish(writer, leaving)
    publish(writer, arriving)


def redate_all(writer: Writer) -> None:
    """Move every datestamp to the present. This only raises the clock's floor, so it is instant."""
    writer.connection.execute(update(clock).values(floor=writer.datestamp, datestamp=writer.datestamp))


def save_writers_version(writer: Writer, version: str) -> None:
    """Save the version of the metadata writers. If it has changed, move every datestamp."""
    if properties.get(writer.connection, "writers") not in (None, version):
        redate_all(writer)
    properties.put(writer.connection, "writers", version)
