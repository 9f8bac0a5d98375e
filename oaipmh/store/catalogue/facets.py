"""Filters and counts theses in memory. Each process keeps the stored columns, and reads again only what has changed.

Arrays are indexed by item id. Records that were withheld or deleted after they were indexed are left out.
"""

import threading
from array import array
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from itertools import product
from weakref import WeakKeyDictionary

import numpy as np
from sqlalchemy import Connection, Engine, select

from oaipmh.store import catalogue
from oaipmh.store.catalogue import Array, facet_values
from oaipmh.store.catalogue.facet_values import CHUNK, COLUMNS, SEPARATOR, Row, chunks


class _Dictionary:
    """Numbers the values of a column, and the keys that they hold. It only grows, so a number keeps its meaning."""

    def __init__(self) -> None:
        self.values: dict[str, int] = {}
        self.keys: dict[str, int] = {}
        #: A value's number and a key's number, for each key of each value.
        self.pairs = array("i")
        self.number([""])

    def number(self, values: Sequence[str]) -> Array:
        for value in [value for value in dict.fromkeys(values) if value not in self.values]:
            self.values[value] = number = len(self.values)
            for key in value.split(SEPARATOR):
                self.pairs.extend((number, self.keys.setdefault(key, len(self.keys))))
        return np.fromiter(map(self.values.__getitem__, values), np.int32, len(values))


class _Column:
    """The value of each item, by its number."""

    def __init__(self, codes: Array, dictionary: _Dictionary) -> None:
        self.values, self.keys = list(dictionary.values), list(dictionary.keys)
        self.codes = codes.astype(np.min_scalar_type(len(self.values)))
        self._value_of, self._key_of = np.array(dictionary.pairs).reshape(-1, 2).T

    def has_any(self, keys: Iterable[str]) -> Array:
        wanted, holds = set(keys), np.zeros(len(self.values), bool)
        holds[self._value_of[np.array([key in wanted for key in self.keys])[self._key_of]]] = True
        return holds.take(self.codes)

    def count(self, chosen: Array) -> Counter[str]:
        by_value = np.bincount(self.codes[chosen], minlength=len(self.values))
        by_key = np.bincount(self._key_of, by_value[self._value_of]).astype(int).tolist()
        return Counter({key: count for key, count in zip(self.keys, by_key, strict=True) if count})


class Facets:
    """The catalogue's theses at one moment. Here a record of any other kind is called a thesis too.

    `chosen` is a boolean array as `select` returns it, or an array of ids.
    """

    def __init__(self, theses: Array, serials: Array, columns: Mapping[str, _Column]) -> None:
        self.theses, self.serials, self.columns = theses, serials, columns

    @cached_property
    def _everything(self) -> Array:
        stands_for_itself: Array = (self.theses == np.arange(len(self.theses))) & (self.theses > 0)
        return stands_for_itself

    @cached_property
    def _by_serial(self) -> Array:
        # The last element stays 0, for all the serials after it.
        theses = np.zeros(self.serials.max() + 2, np.int32)
        theses[self.serials[self.theses > 0]] = self.theses[self.theses > 0]
        return theses

    def theses_of(self, serials: Array) -> Array:
        """Return the thesis of each serial of the word index, or 0 if the serial is no longer in use."""
        return self._by_serial.take(serials, mode="clip")

    def select(self, specs: Iterable[str] = (), years: range | None = None) -> Array:
        """Return True for each thesis that is in all these sets, and in one of these years."""
        chosen = self._everything.copy()
        for spec in specs:
            chosen &= self.columns[spec.partition(":")[0]].has_any([spec])
        if years is not None:
            column = self.columns["year"]
            chosen &= column.has_any(key for key in column.keys if key.isdecimal() and int(key) in years)
        return chosen

    def count(self, column: str, chosen: Array) -> Counter[str]:
        """Return the number of the chosen theses that have each key."""
        return self.columns[column].count(chosen)

    def cross(self, one: str, other: str, chosen: Array) -> Counter[tuple[str, str]]:
        """Return the number of the chosen theses that have each pair of keys."""
        rows, columns = self.columns[one], self.columns[other]
        width = len(columns.values)
        cells, counts = np.unique(rows.codes[chosen].astype(int) * width + columns.codes[chosen], return_counts=True)
        result: Counter[tuple[str, str]] = Counter()
        for cell, count in zip(cells.tolist(), counts.tolist(), strict=True):
            row, column = rows.values[cell // width], columns.values[cell % width]
            for keys in product(row.split(SEPARATOR), column.split(SEPARATOR)):
                result[keys] += count
        return result

    def years(self, ids: Array) -> Array:
        """Return the year of each thesis, or 0 if it has none."""
        column = self.columns["year"]
        numbers = np.array([int(value.partition(SEPARATOR)[0] or 0) for value in column.values])
        return numbers.take(column.codes[ids])

    def keys_of(self, thesis: int) -> dict[str, list[str]]:
        values = {name: column.values[column.codes[thesis]] for name, column in self.columns.items()}
        return {name: value.split(SEPARATOR) if value else [] for name, value in values.items()}


def _resized(values: Array, size: int, dtype: type) -> Array:
    copy: Array = np.zeros(size, dtype)
    copy[: len(values)] = values[:size]
    return copy


class _Cache:
    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._dictionaries = [_Dictionary() for _ in COLUMNS]
        self._stamps: dict[int, int] = {}
        self._gone: tuple[int, int] | None = None
        nothing = np.zeros(CHUNK, np.int32)
        self._stored = self._current = self._freeze(nothing, nothing, [nothing] * len(COLUMNS))

    def load(self, connection: Connection) -> Facets:
        stamps = {row.id: row.stamp for row in connection.execute(select(chunks.c.id, chunks.c.stamp))}
        gone = catalogue.stale_marker(connection)
        with self._lock:
            if stamps != self._stamps:
                self._stored, self._stamps, self._gone = self._read(connection, stamps), stamps, None
            if gone != self._gone:
                self._current, self._gone = self._without_stale(connection), gone
            return self._current

    def _thaw(self, size: int) -> tuple[Array, Array, list[Array]]:
        """Return copies of the stored arrays. The originals never change, since other threads may be reading them."""
        stored = self._stored
        codes = [_resized(column.codes, size, np.int32) for column in stored.columns.values()]
        return _resized(stored.theses, size, np.int32), _resized(stored.serials, size, np.int64), codes

    def _freeze(self, theses: Array, serials: Array, codes: Sequence[Array]) -> Facets:
        return Facets(theses, serials, dict(zip(COLUMNS, map(_Column, codes, self._dictionaries), strict=True)))

    def _read(self, connection: Connection, stamps: Mapping[int, int]) -> Facets:
        count = max(stamps, default=0) + 1
        theses, serials, codes = self._thaw(count * CHUNK)
        for number in range(count):
            if stamps.get(number) != self._stamps.get(number):
                chunk, ids = facet_values.read_chunk(connection, number), slice(number * CHUNK, (number + 1) * CHUNK)
                theses[ids], serials[ids], own_codes = chunk.arrays()
                for column, dictionary in enumerate(self._dictionaries):
                    codes[column][ids] = dictionary.number(chunk.columns[column][0]).take(own_codes[column])
        return self._freeze(theses, serials, codes)

    def _without_stale(self, connection: Connection) -> Facets:
        stale = catalogue.stale_summaries(connection)
        if not stale:
            return self._stored
        groups = {summary.group_id for summary in stale.values() if summary.group_id}
        copies = catalogue.summaries_by(connection, "group_id", groups)
        rows: dict[int, Row] = facet_values.rows_of((copies[each] for each in copies.keys() - stale.keys()), stale)
        ids, (theses, serials, codes) = list(rows), self._thaw(len(self._stored.theses))
        theses[ids], serials[ids], values = zip(*rows.values(), strict=True)
        for column, dictionary, new in zip(codes, self._dictionaries, zip(*values, strict=True), strict=True):
            column[ids] = dictionary.number(new)
        return self._freeze(theses, serials, codes)


_CACHES: WeakKeyDictionary[Engine, _Cache] = WeakKeyDictionary()


def load(connection: Connection) -> Facets:
    """Return the theses as this transaction sees them."""
    return (_CACHES.get(connection.engine) or _CACHES.setdefault(connection.engine, _Cache())).load(connection)
