"""Collects the public details of one record."""

from typing import NamedTuple

import msgspec

from harvester.datestamps import format_datestamp
from metadata_formats import FORMATS, Record, stored
from oaipmh.store import Connection, Store, lists, sources
from oaipmh.store.catalogue import cards, finding
from oaipmh.store.catalogue.finding import Copy
from oaipmh.store.records import Origin
from oaipmh.uris import is_uri


class Gone(Exception):
    """The record was served once, and is now deleted or withheld. The public is not told which."""


class Details(NamedTuple):
    identifier: str
    datestamp: str
    record: Record
    year: int | None
    sets: list[str]
    formats: list[str]
    source: str
    #: The nearest first. Empty for an imported record, and for a source that is not public.
    origins: list[Origin]
    copies: list[Copy]

    @property
    def addresses(self) -> list[str]:
        """The possible links to the record at its source. They are the source's text, and may not be web addresses."""
        identifiers = self.record.all("identifier")
        dois = [
            identifier.value for identifier in identifiers if identifier.scheme == "DOI" and "10." in identifier.value
        ]
        return [
            *(identifier.value for identifier in identifiers),
            *(f"https://doi.org/{doi[doi.index('10.') :]}" for doi in dois),
        ]


def details(store: Store, connection: Connection, identifier: str) -> Details | None:
    """Return None if no such record was ever served. Raises `Gone` if it is no longer served."""
    served = lists.by_identifier(connection, identifier) if is_uri(identifier) else None
    if served is None:
        return None
    if served.content is None:
        raise Gone
    record, sets = stored.decode(served.content), served.sets.split()
    name = finding.source_name(sets)
    source = sources.find(connection, name)
    origins = served.origin if source and source.config.is_public else None
    return Details(
        served.identifier,
        format_datestamp(served.datestamp),
        record,
        cards.year_of(record),
        sets,
        [prefix for prefix in FORMATS if served.formats & store.format_mask([prefix])],
        name,
        msgspec.json.decode(origins or b"[]", type=list[Origin]),
        finding.copies_of(connection, served.id),
    )
