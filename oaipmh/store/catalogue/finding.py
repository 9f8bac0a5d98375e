"""Searches the catalogue. The content of each result is read from `records`, and only if the record is live."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from metadata_formats import Record, stored
from oaipmh.store.catalogue import cards, tables, words
from oaipmh.store.catalogue.cards import rows_with
from oaipmh.store.catalogue.tokens import Phrase, parse_query, set_token
from oaipmh.store.membership import EVERYTHING
from oaipmh.store.tables import records


class Copy(NamedTuple):
    """A served record, as it is shown in a list of results."""

    item_id: int
    identifier: str
    sets: list[str]
    record: Record

    @property
    def source(self) -> str:
        return source_name(self.sets)

    @property
    def year(self) -> int | None:
        return cards.year_of(self.record)


def source_name(sets: list[str]) -> str:
    return next(spec.partition(":")[2] for spec in sets if spec.startswith("source:"))


def served_records(connection: Connection, item_ids: Collection[int]) -> dict[int, Copy]:
    """Return those of these items' records that are served, by item id."""
    row = records.c
    query = select(row.item_id, row.identifier, row.sets, row.content).where(row.live)
    return {
        item_id: Copy(item_id, identifier, sets.split(), stored.decode(content))
        for item_id, identifier, sets, content in rows_with(connection, query, row.item_id, item_ids)
    }


def with_copies(connection: Connection, item_ids: Sequence[int]) -> list[list[Copy]]:
    """Return a list for each of these records that is served: the record, followed by its sure copies."""
    groups = {
        summary.id: summary.group_id
        for summary in cards.summaries_by(connection, "id", item_ids).values()
        if summary.group_id
    }
    members = cards.summaries_by(connection, "group_id", set(groups.values()))
    listed = served_records(connection, {*item_ids, *members})
    shown = [summary for _, summary in sorted(members.items()) if summary.id in listed]
    return [
        [
            listed[item_id],
            *(
                listed[summary.id]
                for summary in shown
                if summary.group_id == groups.get(item_id) and summary.id != item_id
            ),
        ]
        for item_id in item_ids
        if item_id in listed
    ]


def copies_of(connection: Connection, record_id: int) -> list[Copy]:
    """Return the other served records of the same thesis."""
    theses = with_copies(connection, list(cards.summaries_by(connection, "record_id", [record_id])))
    return theses[0][1:] if theses else []


def search(connection: Connection, text: str, specs: Sequence[str], years: range | None, limit: int) -> list[int]:
    """Return the item ids of the first theses that match, one copy of each.

    Matches in the title come before the others. Within each part, the newest come first.
    """
    wanted = parse_query(text)
    if text.strip() and not wanted:
        return []
    filters = [Phrase((set_token(spec),)) for spec in specs or ([] if wanted else [EVERYTHING])]
    index, key_range, stale = words.index_for(connection), words.row_keys(years), cards.stale_summaries(connection)
    column = tables.summaries.c
    theses: dict[int, int] = {}
    passes = [(wanted, filters), ([], wanted + filters)] if wanted else [([], filters)]
    for in_title, anywhere in passes:
        # Copies and stale summaries count towards the index's limit, so it may have to be asked for more.
        row_limit, done = limit + limit // 4 + len(stale), 0
        while len(theses) < limit:
            ids = [words.item_id_in(key) for key in index.find(connection, in_title, anywhere, key_range, row_limit)]
            new_ids = [item_id for item_id in ids[done:] if item_id not in stale]
            groups = dict(rows_with(connection, select(column.id, column.group_id), column.id, new_ids))
            for item_id in new_ids:
                theses.setdefault(groups[item_id] or item_id, item_id)
            if len(ids) < row_limit:
                break
            row_limit, done = row_limit * 2, row_limit
    return list(theses.values())[:limit]
