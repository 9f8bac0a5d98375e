"""Pairs the rows of an import with the source's stored items. The result does not depend on the order of the rows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import msgspec

from metadata_formats import stored
from metadata_formats.fingerprints import Fingerprint, fingerprint_of
from oaipmh.ingest.files.batch import Batch
from oaipmh.ingest.files.comparison import (
    Grade,
    Match,
    blocks_of,
    blocks_of_fingerprint,
    compare,
    compare_with_fingerprint,
    has_same_key,
)
from oaipmh.ingest.files.traits import OWN_COLUMN, Traits, plain_number, traits_of_stored
from oaipmh.ingest.keys import suffixed, without_suffix
from oaipmh.store import Connection, fingerprints, items, records
from oaipmh.store.bulk import chunks
from oaipmh.store.imports import StoredItem

#: A block with more rows than this is not searched, so that time stays linear. Suppressed records are few.
_CROWD, _CROWD_IF_SUPPRESSED = 20, 500
_DOUBTS_OF_A_ROW = 5


class Candidate(NamedTuple):
    position: int
    item: StoredItem
    match: Match
    #: The hash of the item's content.
    content: bytes = b""


@dataclass
class Pairing:
    #: The item that each row updates, by the row's position.
    items: dict[int, StoredItem] = field(default_factory=dict)
    #: For rows that are added, the items that they may be new versions of.
    doubts: dict[int, list[Candidate]] = field(default_factory=dict)
    #: The rows that share nothing with their item but a declared key.
    by_key_alone: list[int] = field(default_factory=list)
    #: The rows that correct a title or an author, with no key or number to confirm it.
    by_likeness: list[int] = field(default_factory=list)


def pair(connection: Connection, batch: Batch, positions: list[int], available: list[StoredItem]) -> Pairing:
    """`positions` are in an order that follows from the rows' content. It decides between equal matches."""
    pairing = Pairing(_identical(batch, positions, available))
    taken = {item.id for item in pairing.items.values()}
    left = [position for position in positions if position not in pairing.items]
    others = [item for item in available if item.id not in taken or item.is_withheld]
    if not (left and others):
        return pairing
    former = fingerprints.former(connection, [item.id for item in others if not item.has_content])
    index = _Index(batch, left, {item_id: versions[-1] for item_id, versions in former.items()})
    candidates = list(index.search(connection, others))
    if not (taken or any(each.match.is_copy and each.match.grade == Grade.SURE for each in candidates)):
        candidates = list(map(_unsupported, candidates))
    order = {position: number for number, position in enumerate(left)}
    sure = [each for each in candidates if each.match.grade == Grade.SURE]
    sure.sort(key=lambda each: (order[each.position], each.item.id))
    _choose(sure, pairing, taken)
    for each in sorted(candidates, key=lambda each: -each.match.grade):
        # A sheet may have a withheld row both as it was and corrected.
        is_open = each.item.id not in taken or (each.item.is_withheld and each.match.grade == Grade.SURE)
        is_gone = not (each.item.has_content or each.item.is_withheld or each.item.classified)
        if each.position not in pairing.items and is_open and not is_gone:
            pairing.doubts.setdefault(each.position, []).append(each)
    return pairing


def _identical(batch: Batch, positions: list[int], available: list[StoredItem]) -> dict[int, StoredItem]:
    """The items whose original is the row, byte for byte. An older release may have stored a row under two keys."""
    by_digest = {item.digest: item for item in reversed(available) if item.has_content}
    by_key = {item.identifier: item for item in available if item.has_content}
    found = {}
    for position in positions:
        row = batch.rows[position]
        if (item := by_digest.get(row.digest)) and not row.is_damaged:
            with_key = by_key.get(row.key or "")
            found[position] = with_key if with_key and with_key.digest == row.digest else item
    return found


def _unsupported(candidate: Candidate) -> Candidate:
    match = candidate.match
    return candidate._replace(match=match._replace(grade=Grade(match.grade - 1))) if match.needs_support else candidate


def _choose(sure: list[Candidate], pairing: Pairing, taken: set[int]) -> None:
    """Take the best matches first. A row with two equally good matches takes neither, unless nothing can be lost."""
    undecided: set[int] = set()
    ranked = sorted(sure, key=lambda each: each.match.rank, reverse=True)
    for _, group in groupby(ranked, lambda each: each.match.rank):
        free = [
            each
            for each in group
            if each.position not in pairing.items and each.position not in undecided and each.item.id not in taken
        ]
        contents: dict[int, set[bytes]] = defaultdict(set)
        rivals: dict[int, int] = defaultdict(int)
        for each in free:
            contents[each.position].add(each.content)
            rivals[each.item.id] += 1
        for each in free:
            if each.position in pairing.items or each.item.id in taken:
                continue
            choices, claims = len(contents[each.position]), rivals[each.item.id]
            is_harmless = (each.match.is_copy or not each.content) and not each.item.is_withheld and choices <= claims
            if choices == claims == 1 or is_harmless:
                pairing.items[each.position] = each.item
                taken.add(each.item.id)
                if each.match.is_by_key_alone and (each.item.has_content or each.item.is_withheld):
                    pairing.by_key_alone.append(each.position)
                if each.match.is_by_likeness:
                    pairing.by_likeness.append(each.position)
            else:
                undecided.add(each.position)


class _Index:
    """The rows that have no identical item, by block. The stored records are read past it a page at a time."""

    def __init__(self, batch: Batch, positions: list[int], last_versions: Mapping[int, Fingerprint]) -> None:
        """`last_versions` has the fingerprints of the deleted and purged items."""
        self._batch, self._fingerprints = batch, last_versions
        self._traits: dict[int, Traits] = {}
        self._marks: dict[int, Fingerprint] = {}
        # Most blocks have one row, and a list for each would triple the memory.
        self._first: dict[int, int] = {}
        self._further: dict[int, list[int]] = defaultdict(list)
        wanted = {block for marks in self._fingerprints.values() for block in blocks_of_fingerprint(marks)}
        for position in positions:
            record, traits = batch.traits(position)
            self._traits[position] = traits
            blocks = blocks_of(traits) | {hash(("number", batch.rows[position].derived_key))}
            if record and wanted:
                blocks |= wanted & blocks_of_fingerprint(fingerprint_of(record))
            for block in blocks:
                if self._first.setdefault(block, position) != position:
                    self._further[block].append(position)

    def _rows_in(self, blocks: set[int], crowd: int) -> set[int]:
        found: set[int] = set()
        for block in blocks & self._first.keys():
            if len(further := self._further.get(block, ())) < crowd:
                found.update((self._first[block], *further))
        return found

    def search(self, connection: Connection, others: list[StoredItem]) -> Iterator[Candidate]:
        doubts: dict[int, int] = defaultdict(int)
        for item, traits in self._with_traits(connection, others):
            fingerprint = self._fingerprints.get(item.id)
            blocks = blocks_of(traits) | {hash(("number", item.identifier))}
            blocks |= blocks_of_fingerprint(fingerprint) if fingerprint else set()
            content = traits.content or (item.identifier.encode() if item.is_withheld else b"")
            for position in self._rows_in(blocks, _CROWD_IF_SUPPRESSED if item.suppressed else _CROWD):
                match = self._compare(position, item, traits)
                if Grade.DIFFERENT < match.grade < Grade.SURE and not item.is_withheld:
                    doubts[position] += 1
                    if doubts[position] > _DOUBTS_OF_A_ROW:
                        continue
                if match.grade:
                    yield Candidate(position, item, match, content)

    def _with_traits(self, connection: Connection, others: list[StoredItem]) -> Iterator[tuple[StoredItem, Traits]]:
        for page in chunks(others, 200):
            ids = [item.id for item in page if item.has_content]
            entries, originals = records.by_item(connection, ids), items.originals_of(connection, ids)
            for item in page:
                content = entries[item.id].content if item.id in entries else None
                record = stored.decode(content) if content else None
                original = items.unpack(originals[item.id], content) if content and item.id in originals else b""
                yield item, traits_of_stored(record, original, without_suffix(item.identifier), self._batch.key_columns)

    def _compare(self, position: int, item: StoredItem, traits: Traits) -> Match:
        row, ours = self._batch.rows[position], self._traits[position]
        if ours.key_column == OWN_COLUMN and row.key == item.identifier:
            # An export gives the key with its suffix.
            traits = msgspec.structs.replace(traits, key=item.identifier)
        if item.has_content and not row.is_damaged:
            return compare(ours, traits)
        has_key = (
            has_same_key(ours, traits)
            or traits.key in (row.key, row.derived_key)
            or (ours.key_column is None and any(number == plain_number(traits.key) for _, number in ours.numbers))
        )
        if (fingerprint := self._fingerprints.get(item.id)) and not row.is_damaged:
            if position not in self._marks:
                self._marks[position] = fingerprint_of(self._batch.record(position))
            match = compare_with_fingerprint(ours, self._marks[position], traits, fingerprint, has_key)
            # A deleted record gets its row only if no stored one wants it.
            return match if item.is_withheld else match._replace(rank=(-1, 2, *match.rank))
        # Only the key is known of one of the two, so any match by content comes first.
        is_exact = item.identifier in (suffixed(key or "", row.as_read) for key in (row.key, row.derived_key))
        if has_key and (is_exact or item.identifier == traits.key):
            return Match(Grade.SURE, (-1, not row.is_damaged, is_exact, traits.key == row.key))
        return Match(Grade.DIFFERENT)
