"""The public catalogue: searching it, the names of its sets, and the details of one record."""

from typing import Literal, NamedTuple

import msgspec

from harvester.datestamps import format_datestamp
from metadata_formats import FORMATS, Record, set_name, stored
from oaipmh.search.filters import BadFilter, Filters, discipline_filter, discipline_spec, parse_filters
from oaipmh.search.results import Hit, Search
from oaipmh.store import Connection, Store, catalogue, published, sources
from oaipmh.store.catalogue import queries
from oaipmh.store.catalogue.queries import ListedRecord
from oaipmh.store.records import Origin
from oaipmh.uris import is_uri

__all__ = [
    "BadFilter",
    "Details",
    "Filters",
    "Gone",
    "Hit",
    "Language",
    "Search",
    "discipline_filter",
    "discipline_spec",
    "parse_filters",
    "record_details",
    "set_name_in",
    "source_titles",
]

Language = Literal["zh", "en"]


def set_name_in(spec: str, language: Language, whole_path: bool = False) -> str:
    """One half of the setName."""
    chinese, _, english = set_name(spec).partition(" / ")
    own = chinese.rpartition("—")[2]
    if language == "zh" or not english:
        return chinese if whole_path else own
    if whole_path and spec.startswith("discipline:") and spec.count(":") == 3:
        return f"{set_name_in(spec.rpartition(':')[0], language)}: {english}"
    return english


def source_titles(connection: Connection) -> dict[str, str]:
    return sources.titles(connection)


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
    copies: list[ListedRecord]


def record_details(store: Store, connection: Connection, identifier: str) -> Details | None:
    """Return None if no such record was ever served. Raises `Gone` if it is no longer served."""
    served = published.by_identifier(connection, identifier) if is_uri(identifier) else None
    if served is None:
        return None
    if served.content is None:
        raise Gone
    record, sets = stored.decode(served.content), served.sets.split()
    name = queries.source_name(sets)
    source = sources.find(connection, name)
    origins = served.origin if source and source.config.is_public else None
    return Details(
        served.identifier,
        format_datestamp(served.datestamp),
        record,
        catalogue.year_of(record),
        sets,
        [prefix for prefix in FORMATS if served.formats & store.format_mask([prefix])],
        name,
        msgspec.json.decode(origins or b"[]", type=list[Origin]),
        queries.copies_of(connection, served.id),
    )
