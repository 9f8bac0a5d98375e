"""Multiplies the records of a store inside its database. Each copy has its own ids, identifiers and change numbers."""

from itertools import groupby

import msgspec
import numpy as np
from sqlalchemy import Connection, MetaData, Table, delete, select, text

from harvester.datestamps import DAY
from oaipmh.discipline_queue import indexing as queue_indexing
from oaipmh.discipline_queue.thesis_groups import id_of_single
from oaipmh.store import Store, bulk, catalogue, discipline_queue
from oaipmh.store.catalogue import facet_values, word_index

#: How a column's value changes in a copy. The parameters are the amounts by which that copy is shifted.
_ID, _CHANGE, _RENAMED = "{} + :ids", "{} + :changes", "{} || :suffix"
_TABLES = {
    "items": {"id": _ID, "identifier": _RENAMED},
    "originals": {"item_id": _ID},
    "records": {"id": _ID, "item_id": _ID, "identifier": _RENAMED, "change": _CHANGE, "datestamp": "{} + :seconds"},
    "members": {"change": _CHANGE},
    "rejections": {"key": _RENAMED, "identifier": _RENAMED},
    "doubts": {"item_id": _ID},
    "withheld_copies": {"item_id": _ID, "copy_of": _ID},
    "open_theses": {"item_id": _ID},
    "amendments": {"key": "CAST(CAST({} AS BIGINT) + :ids AS TEXT)"},
    "operator_changes": {"id": _ID, "item_id": _ID},
    "catalogue_cards": {"id": _ID, "record_id": _ID, "group_id": _ID, "serial": "{} + :serials"},
    "catalogue_pairs": {"low": _ID, "high": _ID},
    "catalogue_queue_members": {"item_id": _ID},
}
_ONLY = {
    "amendments": "scope = 'record'",
    "catalogue_queue_members": "group_id NOT IN (SELECT id FROM catalogue_queue_groups WHERE kind = 'thesis')",
}


def _copy_rows(connection: Connection, name: str, changes: dict[str, str], shifts: list[dict[str, object]]) -> None:
    columns = Table(name, MetaData(), autoload_with=connection).c.keys()
    values = ", ".join(changes.get(column, "{}").format(f'"{column}"') for column in columns)
    connection.execute(text(f"CREATE TEMPORARY TABLE seed AS SELECT * FROM {name} WHERE {_ONLY.get(name, 'TRUE')}"))
    for shift in shifts:
        connection.execute(text(f"INSERT INTO {name} SELECT {values} FROM seed"), shift)
    connection.execute(text("DROP TABLE seed"))


def _copy_words(connection: Connection, times: int, serials: int) -> None:
    """Repeat the postings. An entry has its serial in bits 16 to 31, and the row's key has the rest of the serial."""
    rows = connection.execute(select(word_index.words).order_by(word_index.words.c.key)).all()
    connection.execute(delete(word_index.words))
    for bucket, of_bucket in groupby(rows, lambda row: row.key >> 48):
        entries = np.concatenate([word_index._unpack(row.entries) for row in of_bucket])
        shifted = ((entries >> 16 & 0xFFFF) + serials * np.arange(times)[:, None]).ravel()
        entries, blocks = np.tile(entries & ~0xFFFF0000, times) | (shifted & 0xFFFF) << 16, shifted >> 16
        parts = ((block, np.sort(entries[blocks == block])) for block in range(blocks.max() + 1))
        packed = [(bucket << 48 | block << 16, word_index._pack(part)) for block, part in parts if len(part)]
        bulk.insert(connection, word_index.words, packed)


def _copy_facets(connection: Connection, times: int, ids: int, serials: int) -> None:
    rows = facet_values.rows_of(
        (catalogue.Summary(*row) for row in connection.execute(select(catalogue.summaries))), ()
    )
    for copy in range(1, times):
        shifted = {
            item_id + copy * ids: row._replace(thesis=row.thesis + copy * ids, serial=row.serial + copy * serials)
            for item_id, row in rows.items()
        }
        facet_values.save(connection, shifted)


def _copy_singles(connection: Connection, times: int, ids: int) -> None:
    """Repeat the groups of the discipline queue that are one thesis, whose ids are hashes."""
    groups, members = discipline_queue.groups, discipline_queue.members
    query = select(groups, members).join(members, members.c.group_id == groups.c.id).where(groups.c.kind == "thesis")
    new_groups, new_members = [], []
    for row in connection.execute(query).all():
        for item_id in range(row.item_id + ids, row.item_id + times * ids, ids):
            group_id = id_of_single(row.source_id, item_id)
            new_groups.append((group_id, *row[1 : len(groups.c)]))
            new_members.append((group_id, row.standing, item_id, row.code))
    bulk.insert(connection, groups, new_groups)
    bulk.insert(connection, members, new_members)


def multiply(store: Store, times: int) -> None:
    """The store must be indexed, and have used fewer than 65,536 serials. Its copies seem to have come a day apart."""
    with store.write() as writer:
        connection, state, changes = writer.connection, catalogue.state(writer.connection), writer.last_change
        ids = max(connection.scalar(text(f"SELECT max(id) FROM {name}")) for name in _TABLES if "id" in _TABLES[name])
        _copy_words(connection, times, state.serial)
        _copy_facets(connection, times, ids, state.serial)
        connection.execute(text(f"UPDATE records SET datestamp = datestamp - {(times - 1) * DAY}"))
        steps = {"ids": ids, "changes": changes, "serials": state.serial, "seconds": DAY}
        shifts = [
            {"suffix": f".{copy}", **{name: copy * step for name, step in steps.items()}} for copy in range(1, times)
        ]
        for name, columns in _TABLES.items():
            _copy_rows(connection, name, columns, shifts)
        _copy_singles(connection, times, ids)
        for statement in (
            f"UPDATE set_sizes SET listed = listed * {times}, live = live * {times}",
            f"UPDATE catalogue_queue_progress SET change = {changes * times}",
            f"UPDATE catalogue_queue_groups SET rank = {discipline_queue.Rank.UNCOUNTED:d} WHERE kind != 'thesis'",
        ):
            connection.execute(text(statement))
        writer.last_change *= times
        catalogue.save_state(
            connection, msgspec.structs.replace(state, change=changes * times, serial=state.serial * times)
        )
        store.backend.after_loading(connection)
    queue_indexing.catch_up(store)


def add_history(store: Store, nights: int) -> None:
    """Repeat each source's run for this many nights."""
    with store.write() as writer:
        connection = writer.connection
        count = connection.scalar(text("SELECT max(id) FROM runs"))
        back = (nights - 1) * DAY
        connection.execute(
            text(f"UPDATE runs SET started_at = started_at - {back}, finished_at = finished_at - {back}")
        )
        columns = {"id": _ID, "started_at": "{} + :seconds", "finished_at": "{} + :seconds"}
        shifts = [{"ids": night * count, "seconds": night * DAY} for night in range(1, nights)]
        _copy_rows(connection, "runs", columns, shifts)
