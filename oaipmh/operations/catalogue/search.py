"""Searches the catalogue, a page at a time."""

from typing import NamedTuple

from oaipmh.operations.catalogue.filters import Filters
from oaipmh.store import Connection
from oaipmh.store.catalogue import finding
from oaipmh.store.catalogue.finding import Copy
from oaipmh.store.catalogue.tokens import split_alternatives

#: Matches are counted only up to this number, because counting all those of a common word is slow.
COUNT_LIMIT = 1000
DEEPEST = 10_000


class Results(NamedTuple):
    #: For each thesis, the record that matched and then its sure copies.
    hits: list[list[Copy]]
    total: int
    #: False if there are more than `total`.
    exact: bool
    #: The query that was used instead, if the text as typed found nothing.
    instead: str | None = None


def search(connection: Connection, text: str, filters: Filters, skip: int = 0, limit: int = 20) -> Results:
    """Any text is a valid query. An empty one matches every record that passes the filters."""
    count_limit = min(max(COUNT_LIMIT, skip + limit), DEEPEST)
    for query in (text, *split_alternatives(text)):
        if item_ids := finding.search(connection, query, filters.specs, filters.years, count_limit + 1):
            break
    hits = finding.with_copies(connection, item_ids[:count_limit][skip : skip + limit])
    return Results(
        hits,
        min(len(item_ids), count_limit),
        len(item_ids) <= count_limit,
        query if item_ids and query != text else None,
    )
