"""Checks that a store is consistent. It reads one snapshot, and needs little memory."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import msgspec
import zstandard
from sqlalchemy import Connection, select

from metadata_formats import secrecy, stored
from oaipmh.store import future_times
from oaipmh.store.database import Store
from oaipmh.store.items import STORED, unpack
from oaipmh.store.membership import with_ancestors
from oaipmh.store.records import Entry, Origin
from oaipmh.store.tables import (
    clock,
    doubts,
    items,
    members,
    originals,
    records,
    set_sizes,
    sets,
    sources,
    withheld_copies,
)

FUTURE_DATESTAMP = "a datestamp is in the future, so the clock is wrong or was wrong"
_EXAMPLES = 5
_STREAMED = {"yield_per": 200}


@dataclass
class Fault:
    text: str
    count: int = 0
    examples: list[str] = field(default_factory=list)


@dataclass
class _Tally:
    """The contents of the sets, by (setSpec, formats). The sum of hashes shows whether the members are the same."""

    listed: Counter[tuple[str, int]] = field(default_factory=Counter)
    live: Counter[tuple[str, int]] = field(default_factory=Counter)
    hashes: Counter[tuple[str, int]] = field(default_factory=Counter)

    def add(self, spec: str, formats: int, change: int, live: bool = False) -> None:
        self.listed[spec, formats] += 1
        self.live[spec, formats] += live
        self.hashes[spec, formats] += hash(str(change))


def faults_of(store: Store) -> list[Fault]:
    faults: dict[str, Fault] = {}
    with store.read() as connection:
        findings: Iterator[tuple[str, str]] = chain(
            find_inconsistencies(connection), _future_datestamps(store, connection)
        )
        if damage := store.backend.damage(connection):
            findings = (("the database file is damaged", line) for line in damage)
        for text, where in findings:
            fault = faults.setdefault(text, Fault(text))
            fault.count += 1
            if len(fault.examples) < _EXAMPLES:
                fault.examples.append(where)
    return list(faults.values())


def _future_datestamps(store: Store, connection: Connection) -> Iterator[tuple[str, str]]:
    if future_times.future_datestamp(connection, now := store.now()):
        yield from ((FUTURE_DATESTAMP, identifier) for identifier in future_times.future_records(connection, now))


def find_inconsistencies(connection: Connection) -> Iterator[tuple[str, str]]:
    """Yield (fault, where) for each inconsistency among the tables, as this transaction sees them."""
    expected = _Tally()
    last_change, last_datestamp = connection.execute(select(clock.c.change, clock.c.datestamp)).one()
    latest = 0
    withheld = {
        *connection.scalars(select(doubts.c.item_id).where(~doubts.c.released).union(select(withheld_copies.c.item_id)))
    }
    released = {*connection.scalars(select(doubts.c.item_id).where(doubts.c.released))}
    for row in connection.execute(select(records).order_by(records.c.change).execution_options(**_STREAMED)):
        record = Entry(*row)
        yield from (
            (text, record.identifier)
            for text in _faults_in(record, record.item_id in withheld, record.item_id in released)
        )
        if record.change is not None:
            if record.change > last_change or not latest <= (record.datestamp or -1) <= last_datestamp:
                yield "a datestamp is out of order, so a harvest by date may miss the record", record.identifier
            latest = record.datestamp or latest
            for spec, formats, live in record.memberships():
                expected.add(spec, formats, record.change, live)
    yield from _faults_of_sets(connection, expected)
    yield from _faults_of_items(connection)
    owned = select(items.c.id).where(items.c.id == records.c.item_id).exists()
    for identifier in connection.scalars(select(records.c.identifier).where(records.c.content.is_not(None), ~owned)):
        yield "a record belongs to no source, so no harvest can change or delete it", identifier


def _faults_in(record: Entry, is_withheld: bool, is_released: bool) -> Iterator[str]:
    """Yield the faults of one record.

    `is_withheld` says that it is doubtful or a withheld copy, and `is_released` that its wordings are released.
    """
    if record.live != (record.content is not None and not (record.classified or record.suppressed or is_withheld)):
        yield "a withheld or deleted record is served" if record.live else "a record is withheld for no reason"
    if record.live and record.change is None:
        yield "a record is in no list"
    unrecorded = set(record.sets.split()) - with_ancestors(record.served_sets.split())
    if record.live and (unrecorded or record.formats & ~record.served_formats):
        yield "a record's deletion would not reach all its sets and formats"
    try:
        msgspec.json.decode(record.origin or b"[]", type=list[Origin])
        result = secrecy.assess(stored.decode(record.content)).result if record.content else "public"
        if record.live and (result == "classified" or (result == "doubtful" and not is_released)):
            yield "a classified record is served; run `oaihub reprocess`"
    except (ValueError, msgspec.DecodeError):
        yield "a record cannot be decoded"


def _faults_of_sets(connection: Connection, expected: _Tally) -> Iterator[tuple[str, str]]:
    specs: dict[int, str] = {row.id: row.spec for row in connection.execute(select(sets))}
    actual = _Tally()
    for row in connection.execute(select(members).execution_options(yield_per=5000)):
        actual.add(specs.get(row.set_id, "?"), row.formats, row.change)
    wrong = {key[0] for key in actual.hashes.keys() | expected.hashes if actual.hashes[key] != expected.hashes[key]}
    yield from (("a set does not list exactly its records", spec) for spec in sorted(wrong))
    sizes = {
        (specs.get(row.set_id, "?"), row.formats): (row.listed, row.live)
        for row in connection.execute(select(set_sizes))
    }
    keys = sizes.keys() | expected.listed
    wrong = {key[0] for key in keys if sizes.get(key, (0, 0)) != (expected.listed[key], expected.live[key])}
    yield from (("a set's size is wrong", spec) for spec in sorted(wrong))


def _faults_of_items(connection: Connection) -> Iterator[tuple[str, str]]:
    query = (
        select(sources.c.name, items.c.identifier, items.c.state, records.c.content, originals.c.data)
        .select_from(items)
        .outerjoin(sources, sources.c.id == items.c.source_id)
        .outerjoin(records, records.c.item_id == items.c.id)
        .outerjoin(originals, originals.c.item_id == items.c.id)
    )
    for source, identifier, state, content, original in connection.execute(query.execution_options(**_STREAMED)):
        where = f"{source}/{identifier}"
        if source is None:
            yield "a record has no source", where
        if state not in STORED:
            if content or original:
                yield "a deleted or purged record still has content", where
        elif not content:
            yield "a harvested record is missing", where
        elif not _unpacks(original, content):
            yield "a record's original is missing or damaged", where


def _unpacks(original: bytes | None, content: bytes) -> bool:
    try:
        return bool(original and unpack(original, content))
    except zstandard.ZstdError:
        return False
