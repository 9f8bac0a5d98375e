"""How one source's records are read."""

import logging
from typing import Self

import metadata_formats
from harvester import Item
from metadata_formats import Record, UnreadableMetadata, reading_version
from oaipmh.store import Store
from oaipmh.store.sources import Source

log = logging.getLogger(__name__)


class Reading:
    @classmethod
    def of(cls, store: Store, source: Source) -> Self:
        return cls()

    @property
    def version(self) -> str:
        """Changes whenever the same original could be read differently."""
        return reading_version()

    def crosswalk(self, item: Item, prefix: str | None = None) -> Record:
        """Raises `UnreadableMetadata`, whatever went wrong: one record never stops a run."""
        if item.fault or item.metadata is None:
            raise UnreadableMetadata(item.fault or "the record has no metadata")
        try:
            return metadata_formats.normalise(metadata_formats.read(item.metadata, prefix=prefix))
        except UnreadableMetadata:
            raise
        except Exception as error:
            log.exception("The crosswalk failed on %s", item.identifier)
            raise UnreadableMetadata(f"a fault in oaihub's crosswalk ({error!r}); please report it") from error
