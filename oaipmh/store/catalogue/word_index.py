"""The word index: for each token, the records and positions that have it. It is the same on both databases.

Exact counts need every match, and a common word has hundreds of thousands. The databases' own full-text indexes give
them row by row, which is too slow, so the postings are stored as packed arrays.

Each version of a record is indexed under a new *serial* number, and 65,536 serials make a *block*. Tokens are hashed
into *buckets*. A batch adds one row to each bucket, and the rows of one bucket and block are merged in turn. The
postings of a serial that no summary has are ignored by queries, and swept out once there are many.
"""

from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from itertools import chain, groupby
from typing import NamedTuple

import numpy as np
import zstandard
from sqlalchemy import BigInteger, Column, Connection, LargeBinary, Table, bindparam, func, select

from metadata_formats.matching import hash_of
from oaipmh.store import bulk
from oaipmh.store.catalogue import Array, summaries, tokens
from oaipmh.store.tables import Id, metadata

#: `key` is the bucket, followed by the first serial of the row. `entries` is a sorted array of 64-bit numbers: 32 bits
#: of the token's hash, the serial within its block, and the position.
words = Table(
    "catalogue_words",
    metadata,
    Column("key", Id, primary_key=True, autoincrement=False),
    Column("entries", LargeBinary, nullable=False),
)

POSITION_BITS = 16
_BLOCK_BITS, _SERIAL_BITS = 16, 48
_BLOCK = 1 << _BLOCK_BITS
_BUCKETS = 1024
#: Each batch merges the rows of this share of the buckets, so a bucket has at most this many unmerged rows.
_TURNS = 16
_LOW_32 = (1 << 32) - 1
_IN_RANGE = (words.c.key >= bindparam("start", type_=BigInteger)) & (words.c.key < bindparam("stop", type_=BigInteger))
_ROWS = select(words).where(_IN_RANGE).order_by(words.c.key)
_KEYS = select(words.c.key).where(_IN_RANGE).order_by(words.c.key)


class Postings(NamedTuple):
    """The postings of a batch, sorted by bucket and entry."""

    first_serial: int
    buckets: Array
    entries: Array


def _pack(entries: Array) -> bytes:
    steps = entries.astype("<i8")
    steps[1:] -= entries[:-1]
    return zstandard.compress(steps.tobytes(), 1)


def _unpack(data: bytes) -> Array:
    return np.frombuffer(zstandard.decompress(data), "<i8").cumsum()


def _keys_of(buckets: range) -> dict[str, int]:
    return {"start": buckets.start << _SERIAL_BITS, "stop": buckets.stop << _SERIAL_BITS}


def _block_of(key: int) -> int:
    return key % (1 << _SERIAL_BITS) >> _BLOCK_BITS


def _serials_in_block(entries: Array) -> Array:
    return entries >> POSITION_BITS & _BLOCK - 1


def first_serial(unused: int, count: int) -> int:
    """Return the first of `count` serials that are not below `unused`, and lie in one block."""
    return unused if unused % _BLOCK + count <= _BLOCK else unused - unused % _BLOCK + _BLOCK


def postings_of(first: int, records: Iterable[Iterable[tokens.Sequence]]) -> Postings:
    """Return the postings of records whose serials begin with `first`."""
    starts, sequences = [], []
    for serial, record in enumerate(records, first % _BLOCK):
        for position, sequence in record:
            starts.append(serial << POSITION_BITS | position)
            sequences.append(sequence)
    flat = list(chain.from_iterable(sequences))
    known = {token: hash_of(token) if token else 0 for token in set(flat)}
    hashes = np.fromiter(map(known.__getitem__, flat), np.int64, len(flat))
    lengths = np.fromiter(map(len, sequences), np.int64)
    places = np.repeat(np.array(starts, np.int64) - (lengths.cumsum() - lengths), lengths) + np.arange(len(flat))
    places, hashes = places[hashes != 0], hashes[hashes != 0]
    buckets, entries = (hashes % _BUCKETS).astype(np.int16), hashes & ~_LOW_32 | places
    order = entries.argsort()
    order = order[buckets[order].argsort(kind="stable")]
    return Postings(first, buckets[order], entries[order])


def add(connection: Connection, postings: Postings, serials: Collection[int], batch: int) -> None:
    """Store the postings of these serials, and merge the buckets whose turn it is in this batch."""
    wanted = np.isin(_serials_in_block(postings.entries), [serial % _BLOCK for serial in serials])
    buckets, starts = np.unique(postings.buckets[wanted], return_index=True)
    parts = zip(buckets.tolist(), np.split(postings.entries[wanted], starts)[1:], strict=True)
    bulk.insert(
        connection, words, [(bucket << _SERIAL_BITS | postings.first_serial, _pack(part)) for bucket, part in parts]
    )
    share = _BUCKETS // _TURNS
    _merge(connection, range(batch % _TURNS * share, (batch % _TURNS + 1) * share))


def _merge(connection: Connection, buckets: range) -> None:
    keys = connection.scalars(_KEYS, _keys_of(buckets)).all()
    groups = (list(group) for _, group in groupby(keys, lambda key: key >> _BLOCK_BITS))
    split = [group for group in groups if len(group) > 1]
    old = _read(connection, list(chain.from_iterable(split)))
    merged = [(group[0], _pack(np.sort(np.concatenate([old[key] for key in group])))) for group in split]
    bulk.delete(connection, words.c.key, list(old))
    bulk.insert(connection, words, merged)


def _read(connection: Connection, keys: Sequence[int]) -> dict[int, Array]:
    rows = bulk.for_each(connection, select(words).where(words.c.key.in_(bulk.VALUES)), keys)
    return {row.key: _unpack(row.entries) for row in rows}


def forget(connection: Connection, serials: Iterable[int]) -> None:
    """Sweep each block that has fallen below a power of two by losing these serials, whose summaries are gone.

    So the dead postings of a block never outnumber the live ones by much.
    """
    for block, lost in Counter(serial >> _BLOCK_BITS for serial in serials).items():
        left = connection.scalar(select(func.count()).where(summaries.c.serial.between(*_span(block)))) or 0
        if not left or (left - 1).bit_length() != (left + lost - 1).bit_length():
            sweep(connection, block)


def _span(block: int) -> tuple[int, int]:
    return block * _BLOCK, (block + 1) * _BLOCK - 1


def sweep(connection: Connection, only_block: int | None = None) -> None:
    """Erase the postings of the serials that no summary has."""
    keys = sorted(connection.scalars(select(words.c.key)), key=_block_of)
    for block, in_block in groupby(keys, _block_of):
        if only_block not in (None, block):
            continue
        serials = connection.scalars(select(summaries.c.serial).where(summaries.c.serial.between(*_span(block))))
        is_live = np.zeros(_BLOCK, bool)
        is_live[np.fromiter(serials, np.int64) % _BLOCK] = True
        for some in bulk.chunks(list(in_block), 256):
            old = _read(connection, some)
            kept = {key: entries[is_live[_serials_in_block(entries)]] for key, entries in old.items()}
            changed = [key for key in old if len(kept[key]) < len(old[key])]
            bulk.delete(connection, words.c.key, changed)
            bulk.insert(connection, words, [(key, _pack(kept[key])) for key in changed if len(kept[key])])


def occurrences(connection: Connection, token: str) -> Array:
    """Return where a token occurs, in order. Each number is a serial, followed by a position."""
    hashed = hash_of(token)
    bucket, lowest = hashed % _BUCKETS, hashed & ~_LOW_32
    found = [np.empty(0, np.int64)]
    for key, data in connection.execute(_ROWS, _keys_of(range(bucket, bucket + 1))):
        entries = _unpack(data)
        own = entries[entries.searchsorted(lowest) : entries.searchsorted(lowest | _LOW_32, "right")]
        found.append(own & _LOW_32 | _block_of(key) << _BLOCK_BITS + POSITION_BITS)
    return np.concatenate(found)
