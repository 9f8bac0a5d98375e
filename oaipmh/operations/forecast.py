"""A dry run's stand-in for `records.publish`. It keeps the changed records in memory, and writes nothing."""

from collections.abc import Sequence

from metadata_formats.screening import Screening, screen
from metadata_formats.secrecy import Doubt
from metadata_formats.secrecy.assessment import UNCHECKED
from oaipmh.store import Connection, copies, fingerprints, imports, records
from oaipmh.store.records import Edit, Entry


class Forecast:
    def __init__(self, connection: Connection, source_id: int) -> None:
        self._connection = connection
        self._released = imports.released_wordings(connection, source_id)
        self._entries: dict[int, Entry] = {}
        self.tables = copies.DryRunTables(connection)

    def entries(self, item_ids: Sequence[int]) -> dict[int, Entry]:
        """Return the records of these items as the edits so far have left them."""
        changed = {item_id: self._entries[item_id] for item_id in item_ids if item_id in self._entries}
        return records.by_item(self._connection, [item_id for item_id in item_ids if item_id not in changed]) | changed

    def doubts(self, item_id: int, screening: Screening) -> list[Doubt]:
        """Return a record's doubts that no operator has released."""
        return [
            doubt
            for doubt in screening.doubts
            if self._released.isdisjoint({(None, doubt.wording), (item_id, doubt.wording)})
        ]

    def publish(self, edits: Sequence[Edit]) -> list[Edit]:
        """Decide which of the edited records are served. Return an edit for each other record whose service changes."""
        changes, doubts, entries = {}, {}, {}
        for _, new, _, screening in edits:
            item_id = new.item_id or 0
            screening = screening or (screen(fingerprints.record_in(new.content)) if new.content else Screening())
            entries[item_id], doubts[item_id] = new, self.doubts(item_id, screening)
            new.classified |= screening.classified
            with_copies = new.suppressed and not new.suppressed_alone
            node = copies.node_of(new.classified, with_copies, bool(doubts[item_id]), new.content is not None)
            changes[item_id] = copies.Change(node, new.content, screening.keys)
        marked = {item_id for item_id in doubts if any(doubt.place != UNCHECKED for doubt in doubts[item_id])}
        concerned = self.tables.apply(changes, marked)
        withheld = self.tables.copies_among(concerned)
        withheld |= {item_id for item_id, change in changes.items() if change.node.reason}
        others = {
            item_id: records.edit(entry) for item_id, entry in self.entries(sorted(concerned - changes.keys())).items()
        }
        entries |= {item_id: edit.new for item_id, edit in others.items()}
        for item_id, entry in entries.items():
            entry.live = entry.content is not None and not entry.suppressed and item_id not in withheld
        self._entries |= entries
        return [edit for edit in others.values() if edit.old and edit.old.live != edit.new.live]
