"""Searching the catalogue, a page at a time."""

from typing import NamedTuple

from oaipmh.operations.catalogue.filters import Filters
from oaipmh.store import Connection
from oaipmh.store.catalogue import finding
from oaipmh.store.catalogue.finding import Copy
from oaipmh.store.catalogue.tokens import loosened

#: Counting every match of a common word would take longer than finding the first of them.
COUNTED = 1000
DEEPEST = 10_000


class Results(NamedTuple):
    #: For each thesis, the record that matched and then its sure copies.
    hits: list[list[Copy]]
    total: int
    #: False if there are more than `total`.
    exact: bool
    #: What was sought, if the text as typed found nothing.
    instead: str | None = None


def search(connection: Connection, typed: str, filters: Filters, skip: int = 0, limit: int = 20) -> Results:
    """Any text is a query. With none, all that passes the filters matches."""
    counted = min(max(COUNTED, skip + limit), DEEPEST)
    for sought in (typed, *loosened(typed)):
        if found := finding.matches(connection, sought, filters.specs, filters.years, counted + 1):
            break
    hits = finding.with_copies(connection, found[:counted][skip : skip + limit])
    return Results(hits, min(len(found), counted), len(found) <= counted, sought if found and sought != typed else None)
