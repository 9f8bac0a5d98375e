"""Foretells which records of an import `records.publish` would withhold, without writing to the store."""

from contextlib import suppress

from metadata_formats import UnreadableMetadata
from metadata_formats.screening import Screening
from oaipmh.ingest.files.plan import Plan
from oaipmh.ingest.versions import version_of
from oaipmh.store import Store, copies, imports
from oaipmh.store.imports import StoredItem
from oaipmh.store.sources import Source


def _id_of(item: StoredItem | None, position: int | None) -> int:
    """A new record has no id yet, and goes by a negative number."""
    return item.id if item else -1 - (position or 0)


class Forecast:
    def __init__(self, store: Store | None, source: Source | None, plan: Plan) -> None:
        self._released: set[tuple[int | None, str]] = set()
        if store and source:
            with store.read() as connection:
                self._released = imports.released_wordings(connection, source.id)
        changes = self._changes(plan)
        with store.read() if store else copies.without_store() as connection:
            self._copies = copies.foresee(connection, changes)

    def _changes(self, plan: Plan) -> dict[int, copies.Change]:
        changes = {}
        for page in plan.pages():
            for position, item in zip(page.positions, page.items, strict=True):
                known = plan.matched.get(position)
                if item.identifier is None or item.deleted or (known and known.state == "purged"):
                    continue
                with suppress(UnreadableMetadata):
                    made = None if item.fault else page.made.get(item.original)
                    new = made.version if made else version_of(plan.batch.record_of(item, None), "")
                    with_copies = position in plan.suppressed_rows or bool(
                        known and (known.suppressed_with_copies or known.id in plan.suppressed_items)
                    )
                    node = copies.node_of(new.classified, with_copies, self._is_marked(new.screening, known), True)
                    changes[_id_of(known, position)] = copies.Change(node, new.content, new.screening.keys)
        return changes

    def _is_marked(self, screening: Screening, item: StoredItem | None) -> bool:
        owners = None, item.id if item else None
        return screening.classified or any(
            self._released.isdisjoint((owner, doubt.wording) for owner in owners) for doubt in screening.doubts
        )

    def withholds(self, screening: Screening, item: StoredItem | None, position: int | None = None) -> bool:
        """True if a record is classified or doubtful, or may be a copy of a withheld one. A new one has no `item`."""
        return self._is_marked(screening, item) or _id_of(item, position) in self._copies
