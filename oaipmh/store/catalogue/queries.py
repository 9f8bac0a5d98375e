"""Reads the records that the catalogue lists. Their content comes from `records`, and only if they are live."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import NamedTuple

from sqlalchemy import Connection, select

from metadata_formats import Record, stored
from oaipmh.store import catalogue
from oaipmh.store.catalogue import rows_with
from oaipmh.store.tables import records


class ListedRecord(NamedTuple):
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
        return catalogue.year_of(self.record)


def source_name(sets: list[str]) -> str:
    return next(spec.partition(":")[2] for spec in sets if spec.startswith("source:"))


def served_records(connection: Connection, item_ids: Collection[int]) -> dict[int, ListedRecord]:
    """Return those of these items' records that are served, by item id."""
    row = records.c
    query = select(row.item_id, row.identifier, row.sets, row.content).where(row.live)
    return {
        item_id: ListedRecord(item_id, identifier, sets.split(), stored.decode(content))
        for item_id, identifier, sets, content in rows_with(connection, query, row.item_id, item_ids)
    }


def with_copies(connection: Connection, item_ids: Sequence[int]) -> list[list[ListedRecord]]:
    """Return a list for each of these records that is served: the record, followed by its sure copies."""
    groups = {
        summary.id: summary.group_id
        for summary in catalogue.summaries_by(connection, "id", item_ids).values()
        if summary.group_id
    }
    members = catalogue.summaries_by(connection, "group_id", set(groups.values()))
    listed = served_records(connection, {*item_ids, *members})
    shown = defaultdict(list)
    for item_id in sorted(members.keys() & listed.keys()):
        shown[members[item_id].group_id].append(listed[item_id])
    return [
        [listed[item_id], *(copy for copy in shown[groups.get(item_id)] if copy.item_id != item_id)]
        for item_id in item_ids
        if item_id in listed
    ]


def copies_of(connection: Connection, record_id: int) -> list[ListedRecord]:
    """Return the other served records of the same thesis."""
    theses = with_copies(connection, list(catalogue.summaries_by(connection, "record_id", [record_id])))
    return theses[0][1:] if theses else []
