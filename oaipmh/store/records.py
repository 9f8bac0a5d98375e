"""The records that we serve. `publish` is the one way to change them, and decides when a datestamp moves."""

from collections.abc import Sequence
from itertools import count, starmap
from typing import NamedTuple

import msgspec
from sqlalchemy import Connection, delete, func, select, update

from metadata_formats.fingerprints import fingerprint_of, lookup_keys_of
from metadata_formats.screening import Screening, screen
from oaipmh.store import bulk, copies, doubts, facts, fingerprints, membership
from oaipmh.store.database import Writer
from oaipmh.store.tables import clock, records


class Origin(msgspec.Struct, array_like=True, gc=False):
    """One step of a record's provenance."""

    base_url: str
    identifier: str
    datestamp: str
    namespace: str
    harvest_date: str
    altered: bool = True


class Entry(msgspec.Struct):
    """A row of `records`. Sets are the deepest setSpecs, parted by spaces; formats are bits."""

    id: int
    #: None for an identifier that was given up.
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
    #: A `Record`, by `stored.encode`; None once deleted.
    content: bytes | None = None
    #: Suppressed without its copies.
    suppressed_alone: bool = False

    @property
    def is_withheld(self) -> bool:
        """Stored and not served, for any reason."""
        return self.content is not None and not self.live

    def places(self) -> list[tuple[str, int, bool]]:
        sets, formats = (self.sets, self.formats) if self.live else ("", 0)
        return membership.places(sets, formats, self.served_sets, self.served_formats)


class Edit(NamedTuple):
    """`old` must have been read in the same transaction. `rewritten`: the content now reads differently."""

    old: Entry | None
    new: Entry
    rewritten: bool = False
    #: Of the new content, if it was made before the write lock was taken.
    screening: Screening | None = None


def edit(old: Entry, rewritten: bool = False, **changes: object) -> Edit:
    return Edit(old, msgspec.structs.replace(old, **changes), rewritten)


def _screen(connection: Connection, edits: Sequence[Edit]) -> dict[int, copies.Change]:
    """Store the keys, doubts and former fingerprints of the edited records."""
    screenings, replaced, entries = {}, {}, {}
    for old, new, _, screening in edits:
        if new.item_id is None:
            continue
        screening = screening or (screen(fingerprints.record_in(new.content)) if new.content else Screening())
        screenings[new.item_id], entries[new.item_id] = screening, new
        if old and old.content and old.content != new.content:
            record = fingerprints.record_in(old.content)
            if lookup_keys_of(record) != screening.keys:
                replaced[new.item_id] = fingerprint_of(record)
    fingerprints.add_former(connection, replaced)
    fingerprints.add_keys(connection, {item_id: each.keys for item_id, each in screenings.items()})
    doubtful = doubts.replace(connection, {item_id: each.doubts for item_id, each in screenings.items()})
    changes = {}
    for item_id, entry in entries.items():
        entry.classified = entry.classified or screenings[item_id].classified
        with_copies = entry.suppressed and not entry.suppressed_alone
        node = copies.node_of(entry.classified, with_copies, item_id in doubtful, entry.content is not None)
        changes[item_id] = copies.Change(node, entry.content, screenings[item_id].keys)
    return changes


def publish(writer: Writer, edits: Sequence[Edit]) -> list[Edit]:
    """Save the edits, and withhold or serve the copies of these records with them.

    Returns an edit for each further record that was served and is now withheld, or the other way round.
    """
    connection = writer.connection
    changes = _screen(connection, edits)
    concerned = copies.revise(connection, changes)
    withheld = copies.among(connection, concerned) | {item_id for item_id, each in changes.items() if each.node.reason}

    def is_servable(entry: Entry) -> bool:
        return entry.content is not None and not entry.suppressed and entry.item_id not in withheld

    others = by_item(connection, sorted(concerned - changes.keys())).values()
    further = [edit(entry) for entry in others if entry.live != is_servable(entry)]
    moves = membership.Moves()
    for old, new, rewritten, _ in (*edits, *further):
        new.live = is_servable(new)
        was_live = old is not None and old.live
        if old and was_live and new.live and not rewritten and (old.sets, old.formats) == (new.sets, new.formats):
            new.origin = old.origin
        elif was_live or new.live:
            if old and old.change:
                moves.note(-1, old.change, old.places())
            if new.live:
                served = f"{new.served_sets} {new.sets}".split()
                new.served_sets = " ".join(membership.deepest(served)) if new.served_sets else new.sets
                new.served_formats |= new.formats
            new.change, new.datestamp = writer.draw_change(), writer.datestamp
            moves.note(1, new.change, new.places())
    bulk.save(connection, records, [each.new for each in (*edits, *further)])
    moves.apply(connection)
    return further


def reassess(writer: Writer, item_ids: Sequence[int]) -> list[Edit]:
    """Decide again whether these records are served, after a release or a decision on copies."""
    edits = [edit(entry) for entry in by_item(writer.connection, item_ids).values()]
    return edits + publish(writer, edits)


def by_item(connection: Connection, item_ids: Sequence[int]) -> dict[int, Entry]:
    rows = bulk.for_each(connection, select(records).where(records.c.item_id.in_(bulk.EACH)), item_ids)
    return {entry.item_id: entry for entry in starmap(Entry, rows) if entry.item_id}


def by_identifier(connection: Connection, identifier: str) -> Entry | None:
    """Withheld ones too. The provider uses `lists` instead."""
    row = connection.execute(select(records).where(records.c.identifier == identifier)).first()
    return Entry(*row) if row else None


def unused(connection: Connection, wanted: Sequence[str]) -> list[str]:
    """Each identifier, numbered if it is taken: a source's new software may use an old identifier for a new record."""
    query = select(records.c.identifier).where(records.c.identifier.in_(bulk.EACH))
    taken = {row.identifier for row in bulk.for_each(connection, query, wanted)}
    given, spoken_for = [], set(wanted)
    for identifier in wanted:
        if identifier in taken:
            numbered = (f"{identifier}~{number}" for number in count(2))
            identifier = next(
                each for each in numbered if each not in spoken_for and not by_identifier(connection, each)
            )
            spoken_for.add(identifier)
        given.append(identifier)
    return given


def not_named_like(connection: Connection, start: str, after_id: int, limit: int = 500) -> list[Entry]:
    """Current records whose identifier begins otherwise."""
    other = func.substr(records.c.identifier, 1, len(start)) != start
    query = select(records).where(records.c.item_id.is_not(None), other, records.c.id > after_id)
    return [Entry(*row) for row in connection.execute(query.order_by(records.c.id).limit(limit))]


def rename(writer: Writer, renames: Sequence[tuple[Entry, str]]) -> None:
    """Move records to new identifiers. An old identifier that was served stays as a deleted header."""
    leaving, arriving = [], []
    for old, identifier in renames:
        if old.change is None:
            writer.connection.execute(delete(records).where(records.c.id == old.id))
        else:
            leaving.append(edit(old, item_id=None, content=None, origin=None))
        carried = ("item_id", "classified", "suppressed", "suppressed_alone", "sets", "formats", "origin", "content")
        values = {name: getattr(old, name) for name in carried}
        earlier = by_identifier(writer.connection, identifier)
        arriving.append(edit(earlier, **values) if earlier else Edit(None, Entry(0, identifier=identifier, **values)))
    publish(writer, leaving)
    publish(writer, arriving)


def redate_all(writer: Writer) -> None:
    """Every datestamp moves: at once, by raising the floor."""
    writer.connection.execute(update(clock).values(floor=writer.datestamp, datestamp=writer.datestamp))


def note_writers(writer: Writer, version: str) -> None:
    if facts.get(writer.connection, "writers") not in (None, version):
        redate_all(writer)
    facts.put(writer.connection, "writers", version)
