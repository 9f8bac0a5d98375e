"""Foretells which records of an import `records.publish` would withhold, without writing to the store."""

from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache

from metadata_formats import Record, UnreadableMetadata
from metadata_formats.fingerprints import Fingerprint, certainty_of_copy, fingerprint_of
from metadata_formats.screening import Screening, screen
from oaipmh.ingest.files.plan import Plan
from oaipmh.store import Store, fingerprints, imports, records
from oaipmh.store.imports import StoredItem
from oaipmh.store.sources import Source

#: Of the withheld rows that share a lookup key, so that time stays linear.
_MOST_COMPARED = 50


class Forecast:
    def __init__(self, store: Store | None, source: Source | None, plan: Plan) -> None:
        self._store, self._plan = store, plan
        self._released: set[tuple[int | None, str]] = set()
        if store and source:
            with store.read() as connection:
                self._released = imports.released_wordings(connection, source.id)
        #: Whether these are withheld depends on their new rows.
        self._replaced = {item.id for item in plan.matched.values() if item.has_content and not item.suppressed}
        self._withheld_rows: dict[int, list[int]] = defaultdict(list)
        self._withheld_stored: dict[int, list[tuple[int, Fingerprint]]] = {}
        self._fingerprint = lru_cache(maxsize=1024)(lambda position: fingerprint_of(plan.batch.record(position)))
        for page in plan.pages():
            for position, item in zip(page.positions, page.items, strict=True):
                with suppress(UnreadableMetadata):
                    made = None if item.fault else page.made.get(item.original)
                    screening = made.version.screening if made else screen(plan.batch.record_of(item, None))
                    self._note(position, screening)

    def _note(self, position: int, screening: Screening) -> None:
        if position in self._plan.suppressed_rows or self._is_marked(screening, self._plan.matched.get(position)):
            for key in screening.keys:
                self._withheld_rows[key].append(position)

    def _is_marked(self, screening: Screening, item: StoredItem | None) -> bool:
        owners = None, item.id if item else None
        return screening.classified or any(
            self._released.isdisjoint((owner, doubt.wording) for owner in owners) for doubt in screening.doubts
        )

    def load(self, screenings: Iterable[Screening]) -> None:
        """Read the withheld records, of any source, that `withholds` needs for these."""
        if self._store is None:
            return
        with self._store.read() as connection:
            holders = imports.withheld_holders(connection, list({key for each in screenings for key in each.keys}))
            ids = list({item_id for item_ids in holders.values() for item_id in item_ids} - self._replaced)
            versions = defaultdict(list, fingerprints.former(connection, ids))
            for item_id, entry in records.by_item(connection, ids).items():
                if entry.content:
                    versions[item_id].append(fingerprint_of(fingerprints.record_in(entry.content)))
        self._withheld_stored = {
            key: [(item_id, version) for item_id in item_ids for version in versions[item_id]]
            for key, item_ids in holders.items()
        }

    def withholds(self, record: Record, screening: Screening, item: StoredItem | None) -> bool:
        """True if the record is classified or doubtful, or may be a copy of a withheld one. `item` is its own."""
        if self._is_marked(screening, item):
            return True
        rivals = [
            self._fingerprint(position)
            for key in screening.keys
            for position in self._withheld_rows.get(key, ())[:_MOST_COMPARED]
        ]
        stored = [each for key in screening.keys for each in self._withheld_stored.get(key, ())]
        rivals += [version for item_id, version in stored if not (item and item.id == item_id)]
        if not rivals:
            return False
        fingerprint = fingerprint_of(record)
        return any(certainty_of_copy(fingerprint, rival) for rival in rivals)
