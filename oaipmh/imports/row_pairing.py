"""Pairs the rows of an import with the source's stored items. The result does not depend on the order of the rows."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import msgspec

from metadata_formats import stored
from metadata_formats.fingerprints import Fingerprint, fingerprint_of
from metadata_formats.stored import unpack
from oaipmh.imports.batch import ImportBatch
from oaipmh.imports.row_comparison import (
    Grade,
    Match,
    blocking_keys,
    compare,
    compare_with_fingerprint,
    fingerprint_blocking_keys,
    has_same_key,
)
from oaipmh.imports.row_features import OWN_COLUMN, MatchFields, fields_of_stored, plain_number
from oaipmh.ingest.file_record_keys import suffixed, without_suffix
from oaipmh.store import Connection, fingerprints, items, records
from oaipmh.store.bulk import chunks
from oaipmh.store.items import StoredItem

#: A block with more rows than this is not searched, so that time stays linear. Suppressed records are few.
_MAX_BLOCK, _MAX_BLOCK_IF_SUPPRESSED = 20, 500
_MAX_DOUBTS_PER_ROW = 5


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
    by_similarity: list[int] = field(default_factory=list)


def pair_rows(connection: Connection, batch: ImportBatch, positions: list[int], available: list[StoredItem]) -> Pairing:
    """Pair rows with items. `positions` must be sorted by the rows' content: the order decides equal matches."""
    pairing = Pairing(_identical(batch, positions, available))
    taken = {item.id for item in pairing.items.values()}
    unpaired = [position for position in positions if position not in pairing.items]
    others = [item for item in available if item.id not in taken or item.is_withheld]
    if not (unpaired and others):
        return pairing
    former = fingerprints.former_versions(connection, [item.id for item in others if not item.has_content])
    index = _Index(batch, unpaired, {item_id: versions[-1] for item_id, versions in former.items()})
    candidates = list(index.search(connection, others))
    if not (taken or any(candidate.match.is_copy and candidate.match.grade == Grade.SURE for candidate in candidates)):
        candidates = list(map(_downgrade, candidates))
    order = {position: number for number, position in enumerate(unpaired)}
    sure = [candidate for candidate in candidates if candidate.match.grade == Grade.SURE]
    sure.sort(key=lambda candidate: (order[candidate.position], candidate.item.id))
    _choose(sure, pairing, taken)
    for candidate in sorted(candidates, key=lambda candidate: -candidate.match.grade):
        # A sheet may have a withheld row both as it was and corrected.
        is_open = candidate.item.id not in taken or (candidate.item.is_withheld and candidate.match.grade == Grade.SURE)
        is_gone = not (candidate.item.has_content or candidate.item.is_withheld or candidate.item.classified)
        if candidate.position not in pairing.items and is_open and not is_gone:
            pairing.doubts.setdefault(candidate.position, []).append(candidate)
    return pairing


def _identical(batch: ImportBatch, positions: list[int], available: list[StoredItem]) -> dict[int, StoredItem]:
    """Return the item whose original equals each row. An older release may have stored one row under two keys."""
    by_digest = {item.digest: item for item in reversed(available) if item.has_content}
    by_key = {item.identifier: item for item in available if item.has_content}
    identical = {}
    for position in positions:
        row = batch.rows[position]
        if (item := by_digest.get(row.digest)) and not row.is_damaged:
            with_key = by_key.get(row.key or "")
            identical[position] = with_key if with_key and with_key.digest == row.digest else item
    return identical


def _downgrade(candidate: Candidate) -> Candidate:
    """Lower the grade of a match that needs support, for files that repeat no record of the source."""
    match = candidate.match
    return candidate._replace(match=match._replace(grade=Grade(match.grade - 1))) if match.needs_support else candidate


def _choose(sure: list[Candidate], pairing: Pairing, taken: set[int]) -> None:
    """Pair the best matches first. A row with two equally good matches takes neither, unless nothing can be lost."""
    undecided: set[int] = set()
    ranked = sorted(sure, key=lambda candidate: candidate.match.rank, reverse=True)
    for _, group in groupby(ranked, lambda candidate: candidate.match.rank):
        free = [
            candidate
            for candidate in group
            if candidate.position not in pairing.items
            and candidate.position not in undecided
            and candidate.item.id not in taken
        ]
        contents: dict[int, set[bytes]] = defaultdict(set)
        claim_counts: dict[int, int] = defaultdict(int)
        for candidate in free:
            contents[candidate.position].add(candidate.content)
            claim_counts[candidate.item.id] += 1
        for candidate in free:
            if candidate.position in pairing.items or candidate.item.id in taken:
                continue
            choices, claims = len(contents[candidate.position]), claim_counts[candidate.item.id]
            is_harmless = (
                (candidate.match.is_copy or not candidate.content)
                and not candidate.item.is_withheld
                and choices <= claims
            )
            if choices == claims == 1 or is_harmless:
                pairing.items[candidate.position] = candidate.item
                taken.add(candidate.item.id)
                if candidate.match.is_by_key_alone and (candidate.item.has_content or candidate.item.is_withheld):
                    pairing.by_key_alone.append(candidate.position)
                if candidate.match.is_by_similarity:
                    pairing.by_similarity.append(candidate.position)
            else:
                undecided.add(candidate.position)


class _Index:
    """The rows that have no identical item, by blocking key. Stored records are looked up in it a page at a time."""

    def __init__(self, batch: ImportBatch, positions: list[int], last_versions: Mapping[int, Fingerprint]) -> None:
        """`last_versions` has the fingerprints of the deleted and purged items."""
        self._batch, self._fingerprints = batch, last_versions
        self._traits: dict[int, MatchFields] = {}
        self._row_fingerprints: dict[int, Fingerprint] = {}
        # Most blocks have one row, and a list for each would triple the memory.
        self._first: dict[int, int] = {}
        self._further: dict[int, list[int]] = defaultdict(list)
        wanted = {block for version in self._fingerprints.values() for block in fingerprint_blocking_keys(version)}
        for position in positions:
            record, traits = batch.traits(position)
            self._traits[position] = traits
            blocks = blocking_keys(traits) | {hash(("number", batch.rows[position].derived_key))}
            if record and wanted:
                blocks |= wanted & fingerprint_blocking_keys(fingerprint_of(record))
            for block in blocks:
                if self._first.setdefault(block, position) != position:
                    self._further[block].append(position)

    def _rows_in(self, blocks: set[int], max_rows: int) -> set[int]:
        positions: set[int] = set()
        for block in blocks & self._first.keys():
            if len(further := self._further.get(block, ())) < max_rows:
                positions.update((self._first[block], *further))
        return positions

    def search(self, connection: Connection, others: list[StoredItem]) -> Iterator[Candidate]:
        doubts: dict[int, int] = defaultdict(int)
        for item, traits in self._with_traits(connection, others):
            fingerprint = self._fingerprints.get(item.id)
            blocks = blocking_keys(traits) | {hash(("number", item.identifier))}
            blocks |= fingerprint_blocking_keys(fingerprint) if fingerprint else set()
            content = traits.content or (item.identifier.encode() if item.is_withheld else b"")
            for position in self._rows_in(blocks, _MAX_BLOCK_IF_SUPPRESSED if item.suppressed else _MAX_BLOCK):
                match = self._compare(position, item, traits)
                if Grade.DIFFERENT < match.grade < Grade.SURE and not item.is_withheld:
                    doubts[position] += 1
                    if doubts[position] > _MAX_DOUBTS_PER_ROW:
                        continue
                if match.grade:
                    yield Candidate(position, item, match, content)

    def _with_traits(
        self, connection: Connection, others: list[StoredItem]
    ) -> Iterator[tuple[StoredItem, MatchFields]]:
        for page in chunks(others, 200):
            ids = [item.id for item in page if item.has_content]
            entries, originals = records.by_item(connection, ids), items.originals_of(connection, ids)
            for item in page:
                content = entries[item.id].content if item.id in entries else None
                record = stored.decode(content).from_source if content else None
                original = unpack(originals[item.id], content) if content and item.id in originals else b""
                yield item, fields_of_stored(record, original, without_suffix(item.identifier), self._batch.key_columns)

    def _compare(self, position: int, item: StoredItem, traits: MatchFields) -> Match:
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
            if position not in self._row_fingerprints:
                self._row_fingerprints[position] = fingerprint_of(self._batch.record(position))
            match = compare_with_fingerprint(ours, self._row_fingerprints[position], traits, fingerprint, has_key)
            # A deleted record gets its row only if no stored one wants it.
            return match if item.is_withheld else match._replace(rank=(-1, 2, *match.rank))
        # Only the key is known of one of the two, so any match by content comes first.
        is_exact = item.identifier in (suffixed(key or "", row.as_read) for key in (row.key, row.derived_key))
        if has_key and (is_exact or item.identifier == traits.key):
            return Match(Grade.SURE, (-1, not row.is_damaged, is_exact, traits.key == row.key))
        return Match(Grade.DIFFERENT)
