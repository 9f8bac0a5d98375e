"""Stores what placing keeps between runs: the backlog of changed theses, and the model of inference."""

import re
from array import array
from collections.abc import Sequence
from typing import TYPE_CHECKING, Literal, NamedTuple, get_args

import msgspec
from sqlalchemy import (
    BigInteger,
    Column,
    Connection,
    LargeBinary,
    Table,
    Text,
    bindparam,
    delete,
    func,
    insert,
    select,
    update,
)

from metadata_formats.disciplines import INFERRED, is_inferred
from oaipmh.store import amendments, bulk, fingerprints, open_theses, properties
from oaipmh.store.database import Writer
from oaipmh.store.tables import Id, clock, items, metadata, records

if TYPE_CHECKING:
    from oaipmh.store.records import Edit, RecordRow

#: "open": it has no first level. "gone": it is no longer served as a thesis.
#: "counted": it is inferred, and an earlier run has reported that.
Kind = Literal["stated", "inferred", "counted", "open", "gone"]

#: The theses that have changed since their source was last placed. A row commits with the change, so a kill loses none.
backlog = Table(
    "placing_backlog",
    metadata,
    Column("item_id", Id, primary_key=True),
    Column("kind", Text, nullable=False),
    Column("change", BigInteger, nullable=False),
)
#: At most one row. It has words of the theses that were learnt from, and is not in backups.
inference_model = Table(
    "inference_model",
    metadata,
    Column("id", Id, primary_key=True),
    Column("state", Text, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

_THESIS_SET = "type:thesis"
_IS_SERVED_THESIS = records.c.live & records.c.sets.contains(_THESIS_SET)
_LAST_CHANGE = select(clock.c.change)
_OF_SOURCE = items.c.source_id == bindparam("source_id")
_IN_SOURCE = select(items.c.id).where(items.c.id == backlog.c.item_id, _OF_SOURCE).exists()
_COUNTS = (
    select(backlog.c.kind, func.count())
    .join(items, items.c.id == backlog.c.item_id)
    .where(_OF_SOURCE)
    .group_by(backlog.c.kind)
)
_CLEAR = delete(backlog).where(backlog.c.change <= bindparam("until"), _IN_SOURCE)
_SERVED_THESES = (
    select(items.c.id, items.c.source_id, records.c.source_sets, records.c.content)
    .join(records, records.c.item_id == items.c.id)
    .where(_IS_SERVED_THESIS, items.c.id.in_(bulk.VALUES))
    .order_by(items.c.id)
)
_FIRST_LEVEL_SET = re.compile(r"\bdiscipline:\d\d:")
#: A property: how often the model has been discarded.
_GENERATION = "model generation"


class ModelState(msgspec.Struct):
    #: The reading version. Only the same code and tables can use the model.
    version: str
    #: The generation in which it was loaded.
    generation: int
    #: The store's change number after the last training.
    trained_at: int = 0
    #: By source id, how many more of its theses may change before all of them are inferred again.
    allowances: dict[int, int] = {}


class ThesisRow(NamedTuple):
    item_id: int
    source_id: int
    source_sets: str
    content: bytes


def _is_served_thesis(row: "RecordRow | None") -> bool:
    return row is not None and row.live and _THESIS_SET in row.sets


def _kind(row: "RecordRow") -> Kind:
    if not (row.content and _is_served_thesis(row)):
        return "gone"
    if not _FIRST_LEVEL_SET.search(row.sets):
        return "open"
    # Most theses are spared the decoding.
    if INFERRED.encode() in row.content and any(map(is_inferred, fingerprints.decode_or_empty(row.content).statements)):
        return "inferred"
    return "stated"


def note_edits(writer: Writer, edits: Sequence["Edit"]) -> None:
    """Add the edited theses to the backlog. If one is now withheld, discard the model, which may have its words."""
    connection = writer.connection
    rows, edited_before, deleted, is_withholding = {}, [], [], False
    for old, new, _, _ in edits:
        if new.item_id is None:
            continue
        if _is_served_thesis(old) or _is_served_thesis(new):
            rows[new.item_id] = (new.item_id, _kind(new), writer.last_change)
            edited_before += [new.item_id] if old else []
        if old and old.content and not new.content:
            deleted.append(new.item_id)
        # A deleted thesis that is then purged may still be in the model.
        was_known = old is not None and (_is_served_thesis(old) or (old.content is None and bool(old.change)))
        is_withholding |= was_known and not new.live and (new.suppressed or new.content is not None)
    bulk.delete(connection, backlog.c.item_id, edited_before)
    bulk.insert(connection, backlog, list(rows.values()), skip_existing=True)
    amendments.remove_inferred(connection, deleted)
    open_theses.remove(connection, deleted)
    if is_withholding:
        discard_model(connection)


def last_change(connection: Connection) -> int:
    return connection.scalar(_LAST_CHANGE) or 0


def backlog_counts(connection: Connection, source_id: int) -> dict[Kind, int]:
    return dict(connection.execute(_COUNTS, {"source_id": source_id}).all())


def backlog_of(connection: Connection, source_id: int, kinds: Sequence[Kind] = get_args(Kind)) -> Sequence[int]:
    """Return the ids of a source's items that are in the backlog, in order. An array takes 8 bytes for each."""
    query = select(backlog.c.item_id).join(items, items.c.id == backlog.c.item_id)
    query = query.where(items.c.source_id == source_id, backlog.c.kind.in_(kinds))
    return array("q", connection.scalars(query.order_by(backlog.c.item_id).execution_options(yield_per=5000)))


def uncounted_among(connection: Connection, item_ids: Sequence[int]) -> set[int]:
    """Return those of these items that are in the backlog, and that no run has reported as inferred."""
    query = select(backlog.c.item_id).where(backlog.c.item_id.in_(bulk.VALUES), backlog.c.kind != "counted")
    return {row.item_id for row in bulk.for_each(connection, query, item_ids)}


def has_listed_thesis(connection: Connection, source_id: int) -> bool:
    """True if a thesis in the source's backlog was open when it was last placed."""
    listed = open_theses.open_theses.c
    query = select(backlog.c.item_id).join(open_theses.open_theses, listed.item_id == backlog.c.item_id)
    return connection.scalar(query.where(listed.source_id == source_id).limit(1)) is not None


def defer_backlog(connection: Connection, source_id: int) -> None:
    """Keep a source's backlog for a later run, which must not count its inferred theses again."""
    statement = update(backlog).where(backlog.c.kind == "inferred", _IN_SOURCE).values(kind="counted")
    connection.execute(statement, {"source_id": source_id})


def clear_backlog(connection: Connection, source_id: int, until_change: int) -> None:
    """Clear a source's backlog, except for what an operator has withheld or released since `until_change`."""
    connection.execute(_CLEAR, {"source_id": source_id, "until": until_change})


def load_model(connection: Connection, version: str) -> tuple[ModelState, bytes | None]:
    """Return the model's state and bytes. Without a model of this version, return a new state and None."""
    if row := connection.execute(select(inference_model)).first():
        state = msgspec.json.decode(row.state, type=ModelState)
        if state.version == version:
            return state, row.data
    return ModelState(version, _generation(connection)), None


def save_model(connection: Connection, state: ModelState, data: bytes) -> None:
    """Save the model, unless it was discarded while in use: it may have read a thesis that is now withheld."""
    if state.generation == _generation(connection):
        connection.execute(delete(inference_model))
        connection.execute(insert(inference_model).values(id=1, state=msgspec.json.encode(state).decode(), data=data))


def discard_model(connection: Connection) -> None:
    connection.execute(delete(inference_model))
    properties.put(connection, _GENERATION, str(_generation(connection) + 1))


def _generation(connection: Connection) -> int:
    return int(properties.get(connection, _GENERATION) or 0)


def served_theses(connection: Connection, item_ids: Sequence[int]) -> list[ThesisRow]:
    """Return those of these items that are served theses. No withheld record is ever read for inference."""
    return list(map(ThesisRow._make, bulk.for_each(connection, _SERVED_THESES, item_ids)))


def item_ids(connection: Connection, source_id: int | None, step: int = 1) -> Sequence[int]:
    """Return the ids of a source's items, or of all. With `step`, only about one in so many."""
    query = select(items.c.id).where(items.c.id % step == 0).order_by(items.c.id)
    if source_id is not None:
        query = query.where(items.c.source_id == source_id)
    return array("q", connection.scalars(query.execution_options(yield_per=5000)))
