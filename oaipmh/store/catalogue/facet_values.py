"""The values by which a thesis is filtered and counted: how its copies are merged, and how the values are stored.

They are stored by column, for 4,096 items to a row, so that a process can load a million theses at once.
"""

import secrets
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache
from itertools import compress, groupby
from typing import NamedTuple

import msgspec
import numpy as np
import zstandard
from sqlalchemy import BigInteger, Column, Connection, LargeBinary, Table, select

from metadata_formats.access import STATUSES
from metadata_formats.sets import TREES, UNCLASSIFIED, with_ancestors
from oaipmh.store import bulk
from oaipmh.store.catalogue import DERIVED, ESTIMATED_YEAR, Array, Summary
from oaipmh.store.tables import Id, metadata

#: `stamp` is drawn anew whenever a chunk is written, so that a process can tell which ones to read again.
chunks = Table(
    "catalogue_facets",
    metadata,
    Column("id", Id, primary_key=True, autoincrement=False),
    Column("stamp", BigInteger, nullable=False),
    Column("data", LargeBinary, nullable=False),
)

CHUNK = 4096
#: A column holds keys, which have the form of setSpecs except in `year`. `grantor` is `institution`, or else the
#: source's text. "" means not stated.
#: A key that is only inferred or estimated is there again after `DERIVED`.
COLUMNS = ("year", "grantor", "type", "level", "language", "access", "institution", "source", "custom", *TREES)
_INSTITUTION = COLUMNS[2:].index("institution")
SEPARATOR = "\t"
THESIS, OTHER_TYPE = "type:thesis", "type:other"
#: In `type`: the thesis is in some discipline only by inference.
INFERRED = DERIVED + THESIS
#: From the most open to the least.
ACCESS = tuple(f"access:{status}" for status in STATUSES)


class Row(NamedTuple):
    #: The item that stands for this one and its copies; 0 if the item is not in the catalogue.
    thesis: int = 0
    serial: int = 0
    #: The joined keys of each column. Only the item that stands for the thesis has any.
    values: tuple[str, ...] = ("",) * len(COLUMNS)


class Chunk(msgspec.Struct, array_like=True):
    theses: bytes = bytes(4 * CHUNK)
    serials: bytes = bytes(8 * CHUNK)
    #: For each column, its distinct values, and the number of each item's value.
    columns: tuple[tuple[list[str], bytes], ...] = (([""], bytes(2 * CHUNK)),) * len(COLUMNS)

    def arrays(self) -> tuple[Array, Array, list[Array]]:
        codes = [np.frombuffer(data, "<u2") for _, data in self.columns]
        return np.frombuffer(self.theses, "<i4"), np.frombuffer(self.serials, "<i8"), codes


def _by_top(specs: Iterable[str]) -> defaultdict[str, list[str]]:
    """Group sets by their top set, which itself is left out."""
    groups = defaultdict(list)
    for spec in specs:
        top, colon, _ = spec.partition(":")
        if colon:
            groups[top].append(spec)
    return groups


@lru_cache(maxsize=16384)
def _merge_sets(copies: tuple[str, ...]) -> tuple[str, ...]:
    """Return the columns that follow from the `sets` of a thesis's copies."""
    specs: set[str] = set()
    stated: set[str] = set()
    first: defaultdict[str, list[str]] = defaultdict(list)
    for words in map(str.split, reversed(copies)):
        own = with_ancestors(word for word in words if not word.startswith(DERIVED))
        specs |= own
        stated |= own.difference(word[1:] for word in words if word.startswith(DERIVED))
        first |= _by_top(words)
    merged, inferred = _by_top(sorted(specs)), _by_top(sorted(specs - stated))
    if UNCLASSIFIED in specs and len(merged[TREES[0]]) > 1:
        merged[TREES[0]].remove(UNCLASSIFIED)
    kind = THESIS if THESIS in specs else next(iter(merged["type"]), OTHER_TYPE)
    columns = [
        [kind, INFERRED] if inferred else [kind],
        first["level"][:1],
        first["language"],
        [status for status in ACCESS if status in specs][:1],
        first["institution"],
        merged["source"],
        merged["custom"],
        *([*merged[top], *(DERIVED + spec for spec in inferred[top])] for top in TREES),
    ]
    return tuple(map(SEPARATOR.join, columns))


def _merge(copies: Sequence[Summary]) -> tuple[str, ...]:
    """Return the columns of one thesis.

    It has the disciplines, sources and custom sets of all its copies, and the most open access of any. Each other value
    comes from the first copy that states it.
    """
    years = [(ESTIMATED_YEAR in summary.sets.split(), str(summary.year)) for summary in copies if summary.year]
    estimated, year = min(years, key=lambda dated: dated[0], default=(False, ""))
    from_sets = _merge_sets(tuple(summary.sets for summary in copies))
    grantor = next((summary.grantor for summary in copies if summary.grantor), "").replace(SEPARATOR, " ")
    return f"{year}{SEPARATOR}{DERIVED}{year}" if estimated else year, from_sets[_INSTITUTION] or grantor, *from_sets


def rows_of(summaries: Iterable[Summary], gone: Iterable[int]) -> dict[int, Row]:
    """Return the rows of these summaries, which must include all of their groups, and of the items that are gone."""
    groups = defaultdict(list)
    for summary in sorted(summaries, key=lambda summary: summary.id):
        groups[summary.group_id or summary.id].append(summary)
    rows = dict.fromkeys(gone, Row())
    for first, *others in groups.values():
        rows[first.id] = Row(first.id, first.serial, _merge([first, *others]))
        rows |= {other.id: Row(first.id, other.serial) for other in others}
    return rows


def read_chunk(connection: Connection, number: int) -> Chunk:
    data = connection.scalar(select(chunks.c.data).where(chunks.c.id == number))
    return msgspec.msgpack.decode(zstandard.decompress(data), type=Chunk) if data else Chunk()


def _edit(chunk: Chunk, offsets: list[int], rows: list[Row]) -> Chunk:
    old_theses, old_serials, old_codes = chunk.arrays()
    theses, serials = old_theses.copy(), old_serials.copy()
    theses[offsets], serials[offsets], values = zip(*rows, strict=True)
    columns = []
    for (known, _), old, new in zip(chunk.columns, old_codes, zip(*values, strict=True), strict=True):
        numbers, codes = {value: number for number, value in enumerate(known)}, old.copy()
        codes[offsets] = [numbers.setdefault(value, len(numbers)) for value in new]
        # A value that no item has any longer is dropped, since it may be that of a withheld record.
        used = np.bincount(codes, minlength=len(numbers)) > 0
        columns.append((list(compress(numbers, used.tolist())), (used.cumsum() - 1).astype("<u2")[codes].tobytes()))
    return Chunk(theses.tobytes(), serials.tobytes(), tuple(columns))


def save(connection: Connection, rows: Mapping[int, Row]) -> None:
    """Store the rows, which are given by item id."""
    written = []
    for number, in_chunk in groupby(sorted(rows), lambda item_id: item_id // CHUNK):
        ids = list(in_chunk)
        chunk = _edit(read_chunk(connection, number), [each % CHUNK for each in ids], [rows[each] for each in ids])
        written.append((number, secrets.randbits(63), zstandard.compress(msgspec.msgpack.encode(chunk), 1)))
    bulk.upsert(connection, chunks, written)
