"""Runs a search: which theses pass the words and the filters, how many have each facet, and a page of them."""

from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

from metadata_formats.access import access_of
from oaipmh.search import ranking
from oaipmh.search.filters import Filters
from oaipmh.search.ranking import MAX_QUERY, Order
from oaipmh.store import Connection
from oaipmh.store.catalogue import DERIVED, facets, queries, tokens
from oaipmh.store.catalogue.facet_values import ACCESS, THESIS
from oaipmh.store.catalogue.queries import ListedRecord


class Hit(NamedTuple):
    """One thesis in a list of results."""

    #: The copy that fits the search best, and then the others.
    copies: list[ListedRecord]
    #: The keys of each facet column, merged from all the copies.
    keys: dict[str, list[str]]

    @property
    def first(self) -> ListedRecord:
        return self.copies[0]

    @property
    def year(self) -> int | None:
        return int(self.keys["year"][0]) if self.keys["year"] else None

    @property
    def grantor(self) -> str | None:
        return next((name for copy in self.copies for name in copy.record.values("grantor")), None)

    def code(self, column: str) -> str | None:
        return next(iter(self.codes(column)), None)

    def codes(self, column: str) -> list[str]:
        """Return the last part of each key in a column, leaving out the sets above another."""
        return [spec.rpartition(":")[2] for spec in self.deepest(column)]

    def deepest(self, column: str) -> list[str]:
        specs = [key for key in self.keys[column] if not key.startswith(DERIVED)]
        return [spec for spec in specs if not any(other.startswith(f"{spec}:") for other in specs)]

    def is_inferred(self, spec: str) -> bool:
        return DERIVED + spec in self.keys[spec.partition(":")[0]]


def _words(text: str) -> set[str]:
    return {token for run, word in tokens.parts_of(text[:MAX_QUERY]) for token in tokens.pairs_in(run) or [run or word]}


class Search:
    """The theses that match a text and pass some filters. Any text is valid, and an empty one matches all."""

    def __init__(self, connection: Connection, text: str, filters: Filters) -> None:
        self._connection, self._text, self.filters = connection, text, filters
        self._facets = facets.load(connection)
        finder = ranking.Finder(connection, self._facets)
        types = [spec for spec in filters.specs if spec.startswith("type:")]
        self._of_any_type = self._facets.select(set(filters.specs).difference(types), filters.years)
        for term, name in filters.people:
            self._of_any_type &= finder.has(tokens.person_token(term, name))
        self._matches = finder.match(text) if text.strip() else None
        if self._matches:
            self._of_any_type &= self._matches.scores > 0
        self._ids = np.flatnonzero(self._of_any_type & self._facets.select(types))

    def narrow(self, spec: str) -> None:
        """Keep only the results that are in a set."""
        self._ids = self._ids[self._facets.select([spec])[self._ids]]

    @property
    def total(self) -> int:
        return len(self._ids)

    @property
    def in_parts(self) -> int:
        """The number of results that have only the parts of something that was typed without spaces."""
        return int(np.count_nonzero(~self._matches.exact[self._ids])) if self._matches else 0

    def count(self, column: str) -> Counter[str]:
        """Return the number of results with each key. Types are counted as if none were chosen."""
        return self._facets.count(column, np.flatnonzero(self._of_any_type) if column == "type" else self._ids)

    def hits(self, skip: int = 0, limit: int = 20, order: Order = "relevance") -> list[Hit]:
        """Return a page of results. Each record is read from the store, so that none is shown unless it is served."""
        ids = ranking.ordered(self._facets, self._ids, self._matches, order, skip, limit)
        wanted = _words(self._text)
        return [
            Hit(
                sorted(copies, key=partial(self._misfit, wanted)) if copies[1:] else copies,
                self._facets.keys_of(copies[0].item_id),
            )
            for copies in queries.with_copies(self._connection, ids)
        ]

    def _misfit(self, wanted: set[str], copy: ListedRecord) -> tuple[int, ...]:
        """Return the key that puts first the copy with the chosen source and access, and with most of the words."""
        own = {*copy.sets, f"access:{access_of(copy.record).status}"}
        missed = [spec for spec in self.filters.specs if spec.startswith(("source:", "access:")) and spec not in own]
        anywhere = wanted.intersection(token for _, some in tokens.sequences_of(copy.record, False) for token in some)
        in_title = wanted & _words(next(iter(copy.record.values("title")), ""))
        return len(missed), THESIS not in own, -len(anywhere), -len(in_title), ACCESS[0] not in own
