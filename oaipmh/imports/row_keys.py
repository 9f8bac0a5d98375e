"""Decides which stored item each row of an import updates, and under which key. It writes nothing."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from harvester import Item
from harvester.responses import digest_of
from metadata_formats import Record, UnreadableMetadata, is_withheld, secrecy, stored
from metadata_formats.fingerprints import certainty_of_copy, fingerprint_of, fingerprints_of
from metadata_formats.stored import unpack
from oaihub_messages import Message
from oaipmh.imports import kept_secrecy_marks
from oaipmh.imports.batch import ImportBatch, Notice, RowSummary, Selection, select_records
from oaipmh.imports.row_comparison import Grade
from oaipmh.imports.row_features import OWN_COLUMN
from oaipmh.imports.row_pairing import Candidate, Pairing, pair_rows
from oaipmh.ingest.file_record_keys import is_derived, is_row, strength_of, suffixed, without_suffix
from oaipmh.ingest.transform import Results, TransformedRecord
from oaipmh.store import Connection, Store, fingerprints, items, records
from oaipmh.store.bulk import chunks
from oaipmh.store.items import StoredItem
from oaipmh.store.sources import Source


class Page(NamedTuple):
    positions: list[int]
    #: They have their final keys, and no trees.
    items: list[Item]
    results: Results


class RowKeys:
    """The final key of each record of a batch, and the notices about them.

    A real import creates it under the source's lock. For a new source, `source` is None, and `store` may be.
    """

    def __init__(self, batch: ImportBatch, store: Store | None, source: Source | None) -> None:
        self.batch = batch
        selection = select_records(batch)
        #: How many records the files give again with nothing changed.
        self.copies = selection.copies
        self.notices = [Notice(*notice) for survey in batch.surveys for notice in survey.notices()]
        self.stored: list[StoredItem] = []
        #: The item that each record of the files updates, by position.
        self.matched: dict[int, StoredItem] = {}
        #: The old and the new key, by item id.
        self.new_keys: dict[int, tuple[str, str]] = {}
        #: New rows that may be versions of a withheld record, and served items that a withheld row may be a version of.
        self.suppressed_rows: set[int] = set()
        self.suppressed_items: set[int] = set()
        self._keys: dict[int, str | None] = {position: batch.rows[position].key for position in selection.named}
        self._faults = dict(selection.faults)
        self._keys |= dict.fromkeys(self._faults)
        #: For a row that keeps a stored record's secrecy marks, the position of its version with those marks.
        self._with_marks: dict[int, int] = {}
        if store and source:
            with store.read() as connection:
                self._match(connection, source.id, selection)
        else:
            self._assign_keys(selection.rows)
        self.notices += selection.notices

    def _match(self, connection: Connection, source_id: int, selection: Selection) -> None:
        self.stored = items.stored_items(connection, source_id)
        named = {key: position for position, key in self._keys.items() if key}
        available = [item for item in self.stored if item.identifier not in named]
        pairing = pair_rows(connection, self.batch, selection.rows, available)
        self.matched = dict(pairing.items)
        for item in self.stored:
            if (position := named.get(item.identifier)) is None:
                continue
            if item.has_content and not item.live and not self.batch.item(position).original:
                # `export` writes a withheld record as a deleted one, which is no reason to delete it.
                del self._keys[position]
                self.copies += 1
            else:
                self.matched[position] = item
        for positions in chunks([position for position in pairing.items if self._may_release(position)], 200):
            self._keep_marks(connection, positions)
        self._assign_keys([position for position in selection.rows if position not in self._faults])
        self._report(connection, pairing)

    def _may_release(self, position: int) -> bool:
        """True if the row is a new version of a withheld record."""
        row, item = self.batch.rows[position], self.matched[position]
        is_hidden = not item.is_public if item.has_content else item.classified and item.state != "purged"
        return bool(is_hidden) and item.digest != row.digest and not row.is_damaged

    def _keep_marks(self, connection: Connection, positions: Sequence[int]) -> None:
        ids = [self.matched[position].id for position in positions]
        entries, originals = records.by_item(connection, ids), items.originals_of(connection, ids)
        for position in positions:
            item, new = self.matched[position], self.batch.record(position)
            content, headings = entries[item.id].content, self.batch.rows[position].headings
            old = stored.decode(content).from_source if content else None
            original = unpack(originals[item.id], content) if content else b""
            # Without a digest, the mark was in a later version that could not be read.
            if old is None or (item.classified and item.digest is None and not is_withheld(old)):
                old = kept_secrecy_marks.UNNAMED_RECORD
            if cells := kept_secrecy_marks.marks_to_keep(old, original, new, headings, self.batch.context):
                self._add_marks(position, cells)

    def _add_marks(self, position: int, cells: list[tuple[str, str]]) -> None:
        place, original = self.batch.place(position), self.batch.item(position).original
        message = Message(
            "import.still_withheld",
            "{place} gives no secrecy level for a record that is withheld, and stays so; if it is public now,"
            " say 公开 in a column headed 密级, or 密级：公开 in a note",
            place=place,
        )
        for marks in (cells, kept_secrecy_marks.UNNAMED_MARK) if is_row(original) else ():
            try:
                marked = self.batch.add_version(position, kept_secrecy_marks.with_cells(original, marks))
            except UnreadableMetadata:
                continue
            if is_withheld(self.batch.record(marked)):
                self._with_marks[position] = marked
                self.notices.append(Notice("still withheld", message, self.matched[position].identifier))
                return
        # It is rejected without its key, so that `reprocess` cannot store it after all.
        self._faults[position], self._keys[position] = message, None
        del self.matched[position]

    def _assign_keys(self, positions: list[int]) -> None:
        """Give each item its row's key, with a suffix if another item has that key."""
        rows = self.batch.rows
        for position in positions:
            if (item := self.matched.get(position)) and not _takes_new_key(item, rows[position]):
                self._keys[position] = item.identifier
        waiting = [position for position in positions if position not in self._keys]
        leaving = {self.matched[position].identifier for position in waiting if position in self.matched}
        taken = {item.identifier for item in self.stored} - leaving | set(self._keys.values())
        for position in sorted(waiting, key=lambda position: (rows[position].is_damaged, position not in self.matched)):
            row = rows[position]
            key, salt = row.key or "", row.as_read
            if row.is_damaged and (key in taken or row.key_column is None):
                self._keys[position] = None
                continue
            while key in taken:
                key, salt = suffixed(row.key or "", salt), digest_of(salt)
            taken.add(key)
            self._keys[position] = key
            if (item := self.matched.get(position)) and item.identifier != key:
                self.new_keys[item.id] = item.identifier, key

    def _report(self, connection: Connection, pairing: Pairing) -> None:
        # A damaged row is rejected, so it is no copy of anything.
        usable = (position for position in sorted(pairing.doubts) if not self.batch.rows[position].is_damaged)
        doubts = {
            position: self._suppress_if_withheld(connection, position, pairing.doubts[position]) for position in usable
        }
        replaced = {position: pairing.items[position] for position in sorted(pairing.by_key_alone)}
        corrected = {position: self.matched[position] for position in pairing.by_similarity if position in self.matched}
        names: dict[int, str] = {}
        named = [*(item for item, _ in doubts.values()), *replaced.values(), *corrected.values()]
        for ids in chunks([item.id for item in named], 200):
            names |= {item_id: entry.identifier for item_id, entry in records.by_item(connection, ids).items()}

        def subject(position: int, item: StoredItem) -> tuple[str, str]:
            return self.batch.place(position), names.get(item.id, item.identifier)

        if len(doubts) > 1:
            message = Message(
                "import.possible_copies", "{count:,} rows may be versions of stored records", count=len(doubts)
            )
            self._notify("possible copy", message)
        for position, (item, outcome) in doubts.items():
            message = _possible_version(*subject(position, item), outcome)
            self._notify("suppressed" if outcome else "possible copy", message, position)
        for position, item in replaced.items():
            self._notify("same key", _same_key(*subject(position, item), item.state == "purged"), position)
        if len(corrected) > 1:
            message = Message("import.corrections", "{count:,} rows correct a title or an author", count=len(corrected))
            self._notify("corrected", message)
        for position, item in sorted(corrected.items()):
            self._notify("corrected", _correction(*subject(position, item)), position)
        self._report_keys(pairing)

    def _notify(self, kind: str, message: str, position: int | None = None) -> None:
        self.notices.append(Notice(kind, message, None if position is None else self._keys.get(position)))

    def _report_keys(self, pairing: Pairing) -> None:
        pairs = ((self.batch.rows[position].key or "", item.identifier) for position, item in pairing.items.items())
        if respelt := [(new, old) for new, old in pairs if new != old and new.lstrip("0") == old.lstrip("0")]:
            new, old = min(respelt)
            message = Message(
                "import.leading_zeros",
                "keys such as {new} are taken for those of earlier imports, such as {old}",
                new=new,
                old=old,
            )
            self._notify("remark", message)
        if changed := [keys for keys in self.new_keys.values() if not is_derived(keys[0])]:
            old, new = min(changed)
            message = Message(
                "import.new_keys",
                "records that get another key, and keep their identifier: {count:,}, such as {old} to {new}",
                count=len(changed),
                old=old,
                new=new,
            )
            self._notify("remark", message)

    def _suppress_if_withheld(
        self, connection: Connection, position: int, candidates: list[Candidate]
    ) -> tuple[StoredItem, str]:
        """Suppress the row or the items that it resembles, if one side is withheld.

        Return the item to name in the notice, and a message that says what was suppressed, if anything.
        """
        record = self.batch.record(position)
        for candidate in candidates:
            item, grade = candidate.item, candidate.match.grade
            is_one_withheld = item.is_withheld != is_withheld(record)
            if not is_one_withheld or grade < Grade.PLAUSIBLE or _is_copy(connection, record, item):
                continue
            if item.is_public and grade >= Grade.LIKELY:
                self.suppressed_items.add(item.id)
            # The word 公开 would release a classified record even if the row were sure to be its new version.
            is_binding = item.suppressed or item.state == "purged" or not secrecy.states_public(record)
            if item.is_withheld and is_binding:
                self.suppressed_rows.add(position)
                return item, Message(
                    "import.row_suppressed", "it looks like a withheld record, so it is added as suppressed"
                )
        if served := [candidate.item for candidate in candidates if candidate.item.id in self.suppressed_items]:
            return served[0], Message(
                "import.record_suppressed", "a withheld row looks like that record, so the record is suppressed"
            )
        return candidates[0].item, ""

    def item(self, position: int) -> tuple[Item, TransformedRecord | None]:
        item, record = self.batch.load(self._with_marks.get(position, position))
        item.identifier, item.fault = self._keys[position], self._faults.get(position, item.fault)
        return item, record

    def is_withheld(self, position: int) -> bool:
        """True if the row has a secrecy mark of its own, or keeps that of its stored record."""
        return self.batch.rows[position].is_withheld or position in self._with_marks

    def _rank(self, position: int) -> int:
        if self.is_withheld(position):
            return 0
        return 1 if (item := self.matched.get(position)) and item.classified else 2

    def positions(self) -> list[int]:
        """Return the positions of the records to store or to reject, in the order of the files."""
        return sorted(self._keys)

    def pages(self) -> Iterator[Page]:
        """Yield pages of neighbouring keys. Scattered keys would make each commit rewrite most of two indexes.

        Withheld records come first, so that no copy of one is served in between. Declassified ones come next,
        so that no copy of one is reported as withheld.
        """
        positions = sorted(self.positions(), key=lambda position: (self._rank(position), self._keys[position] or ""))
        return map(self.page, self.batch.in_pages(positions))

    def page(self, positions: list[int]) -> Page:
        loaded = list(map(self.item, positions))
        return Page(
            positions, [item for item, _ in loaded], {item.original: record for item, record in loaded if record}
        )


def _possible_version(place: str, record: str, outcome: str) -> Message:
    if outcome:
        return Message(
            "import.suppressed_version",
            "{place} may be a version of {record}; {outcome}; if they are two theses, use `oaihub suppress ID --undo`",
            place=place,
            record=record,
            outcome=outcome,
        )
    return Message(
        "import.possible_copy",
        "{place} may be a version of {record}; both are kept; if they are one thesis, import all of the "
        "source's rows with --replace",
        place=place,
        record=record,
    )


def _same_key(place: str, record: str, is_purged: bool) -> Message:
    if is_purged:
        return Message(
            "import.key_of_purged",
            "{place} has the key of {record} with another title and author, and is left out, as that was purged",
            place=place,
            record=record,
        )
    return Message(
        "import.key_replaces",
        "{place} has the key of {record} with another title and author, and replaces it",
        place=place,
        record=record,
    )


def _correction(place: str, record: str) -> Message:
    return Message(
        "import.correction",
        "{place} is taken for a correction of the title or author of {record}; if they are two theses, "
        "import both in one file",
        place=place,
        record=record,
    )


def _is_copy(connection: Connection, record: Record, item: StoredItem) -> bool:
    """True if `records.publish` will find that the record and the item are copies, and withhold both."""
    versions = fingerprints.former_versions(connection, [item.id]).get(item.id, [])
    if (entry := records.by_item(connection, [item.id]).get(item.id)) and entry.content:
        versions += fingerprints_of(stored.decode(entry.content))
    fingerprint = fingerprint_of(record)
    return any(certainty_of_copy(fingerprint, version) for version in versions)


def _takes_new_key(item: StoredItem, row: RowSummary) -> bool:
    """True if the item changes to the row's key. It keeps a stronger key, and any key if its row is unchanged."""
    old, new = without_suffix(item.identifier), row.key or ""
    if old.lstrip("0") == new.lstrip("0") or row.is_damaged or row.key_column == OWN_COLUMN:
        return False
    if row.key_column is None and (item.digest == row.digest or item.state == "purged"):
        return strength_of(new) > strength_of(old) and item.state == "purged"
    return strength_of(new) >= strength_of(old)
