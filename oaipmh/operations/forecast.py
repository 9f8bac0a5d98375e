"""Foretells which records `records.publish` would withhold, without writing to the store."""

from metadata_formats import stored
from metadata_formats.screening import Screening, screen
from oaipmh.store import Connection, copies, imports


class Forecast:
    """Records go by their item's id. A new one goes by a negative number."""

    def __init__(self, connection: Connection, source_id: int) -> None:
        self._connection = connection
        self._released = imports.released_wordings(connection, source_id)
        self._changes: dict[int, copies.Change] = {}

    def change(
        self, item_id: int, content: bytes | None, screening: Screening | None, classified: bool, with_copies: bool
    ) -> None:
        """Note what a record will be. `with_copies`: it is suppressed, and its copies with it."""
        screening = screening or (screen(stored.decode(content)) if content else Screening())
        node = copies.node_of(classified, with_copies, self.is_doubtful(item_id, screening), content is not None)
        self._changes[item_id] = copies.Change(node, content, screening.keys)

    def is_doubtful(self, item_id: int, screening: Screening) -> bool:
        return any(
            self._released.isdisjoint({(None, each.wording), (item_id, each.wording)}) for each in screening.doubts
        )

    def withheld(self) -> set[int]:
        """The changed records that are withheld for a reason of their own, and all that are withheld as copies."""
        roots = {item_id for item_id, change in self._changes.items() if change.node.reason}
        return roots | copies.foresee(self._connection, self._changes)
