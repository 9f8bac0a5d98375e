"""The records of one import, all read and set aside on disk before any is stored."""

from collections import deque
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from harvester import Item
from harvester.pages import digest_of
from metadata_formats import Record, UnreadableMetadata
from metadata_formats.files.number_columns import number_kind
from metadata_formats.files.spool import Spool
from metadata_formats.steps import finish_together, runs_of
from oaipmh.ingest.files import Found, Survey, found_in
from oaipmh.ingest.files.found import Task
from oaipmh.ingest.files.keys import give_key, is_derived
from oaipmh.ingest.files.row_maker import RowMaker
from oaipmh.ingest.files.traits import CONTROL, Traits, traits_of_row
from oaipmh.ingest.intake import is_overlong
from oaipmh.ingest.public_names import is_row
from oaipmh.ingest.side import Answer, Pool, gathered
from oaipmh.ingest.versions import Made, Maker, with_tree

_PAGE = 1000
_PAGE_BYTES = 6 * 1024 * 1024
_RUNS_AHEAD = 4
#: A generous guess at a record's share of a file.
_RECORD_BYTES = 2000


class Row(msgspec.Struct, gc=False):
    """What stays in memory of a row, or of any other record."""

    #: Its declared key, else its student or record number, else `derived_key`.
    key: str | None
    digest: bytes
    #: Its DOI, or the hash of its title, author and grantor.
    derived_key: str | None = None
    #: The column that declares its key, if one does.
    key_column: str | None = None
    #: A hash of what it says before normalising. A key's suffix is made of it.
    as_read: bytes = b""
    headings: Sequence[str] = ()
    #: It has an OAI-PMH header or is a deletion, so its identifier alone says which item it is.
    is_named: bool = False
    is_damaged: bool = False
    #: By its own words.
    is_withheld: bool = False


class _Kept(msgspec.Struct, array_like=True):
    """An item without its tree, as it is set aside."""

    place: str
    made: Made | None
    identifier: str | None
    datestamp: str
    sets: tuple[str, ...]
    deleted: bool
    original: bytes
    digest: bytes
    repairs: tuple[str, ...]
    fault: str | None


_ITEM_FIELDS = _Kept.__struct_fields__[2:]
_fields_of = attrgetter(*_ITEM_FIELDS)
_decode = msgspec.msgpack.Decoder(_Kept).decode


def _keyed_unless_rows(records: Iterable[Found], task: Task) -> Iterator[Found]:
    for found in records:
        if not found.is_unparsed:
            give_key(found, task)
            found.item.metadata, found.item.about, found.record = None, (), None
        yield found


def _is_usable(item: Item) -> bool:
    return bool(item.original) and not (item.deleted or item.fault)


class Notice(NamedTuple):
    kind: str
    message: str
    identifier: str | None = None


class Batch:
    """A record is known by its position, which is its index in `rows`."""

    def __init__(self, maker: Maker, key_columns: Collection[str] = ()) -> None:
        self.maker = maker
        #: The headings that the source's rules declare as the key, now or until this import.
        self.key_columns = key_columns
        self._row_maker = RowMaker(maker.reading, maker.source, maker.options)
        self.surveys: list[Survey] = []
        self.rows: list[Row] = []
        self._spool = Spool()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def __len__(self) -> int:
        return len(self.rows)

    def add(self, path: Path, name: str, pool: Pool) -> None:
        """`name` is what messages call the file. The pool works on some runs of records while the next is read."""
        self.surveys.append(survey := Survey(name))
        task = Task(self.maker.options, None, self.maker.reading, survey)
        with suppress(OSError):  # Opening the file names the cause.
            pool.expect(path.stat().st_size // _RECORD_BYTES)
        waiting: deque[tuple[list[Found], list[Answer]]] = deque()
        for run in runs_of(_keyed_unless_rows(found_in(path, task), task), lambda found: len(found.item.original)):
            usable = [found for found in run if _is_usable(found.item)]
            answers = pool.offer(self._row_maker, [found.item.original for found in usable if found.is_unparsed])
            answers += pool.offer(self.maker, [found.item.original for found in usable if not found.is_unparsed])
            waiting.append((run, answers))
            if len(waiting) > _RUNS_AHEAD:
                self._add_run(*waiting.popleft(), task)
        for run, answers in waiting:
            self._add_run(run, answers, task)
        for column, read_as in survey.columns.items():
            if read_as is None and number_kind(column):
                survey.columns[column] = "key"

    def _add_run(self, run: list[Found], answers: list[Answer], task: Task) -> None:
        made_of = gathered(answers)
        left = [each.item.original for each in run if each.is_unparsed and _is_usable(each.item)]
        left = [original for original in left if original not in made_of]
        made_here = zip(left, finish_together(map(self._row_maker.making, left)), strict=True)
        made_of |= {original: made for original, made in made_here if made}
        for found in run:
            item, declared = found.item, found.item.identifier
            made = None if item.fault else made_of.get(item.original)
            if found.is_unparsed and made and made.key:
                item.identifier, found.content = made.key
            elif found.is_unparsed:
                give_key(found, task)
            if found.content and not made and not item.fault:
                try:
                    made = self.maker.make(item)
                except UnreadableMetadata as error:
                    item.fault = f"{found.place}: {error}"
            self.rows.append(row := _row(found, declared))
            row.is_withheld = bool(made and made.version.screening.is_withheld)
            self._spool.add(
                msgspec.msgpack.encode(_Kept(f"{task.survey.name}, {found.place}", made, *_fields_of(item)))
            )

    def amend(self, position: int, original: bytes) -> int:
        """Set aside another version of a row, and return its position. Raises `UnreadableMetadata`."""
        item = Item(None, original=original, digest=digest_of(original))
        self._spool.add(msgspec.msgpack.encode(_Kept(self.place(position), self.maker.make(item), *_fields_of(item))))
        return len(self._spool) - 1

    def place(self, position: int) -> str:
        return _decode(self._spool[position]).place

    def load(self, position: int) -> tuple[Item, Made | None]:
        kept = _decode(self._spool[position])
        return Item(**dict(zip(_ITEM_FIELDS, _fields_of(kept), strict=True))), kept.made

    def item(self, position: int) -> Item:
        return self.load(position)[0]

    def record(self, position: int) -> Record:
        """The normalised record. Raises `UnreadableMetadata`."""
        return self.record_of(*self.load(position))

    def record_of(self, item: Item, made: Made | None) -> Record:
        if made and not item.fault:
            return made.version.record
        return self.maker.reading.crosswalk(with_tree(item, self.maker.options))

    def traits(self, position: int) -> tuple[Record | None, Traits]:
        """Of a record that is not named. A damaged one has only its key."""
        row, kept = self.rows[position], _decode(self._spool[position])
        record = kept.made.version.record if kept.made else None
        return record, traits_of_row(record, kept.original, row.key or "", row.key_column, self.key_columns)

    def in_pages(self, positions: Iterable[int]) -> Iterator[list[int]]:
        """Each page is in the order of the files."""
        page: list[int] = []
        size = 0
        for position in positions:
            page.append(position)
            size += self._spool.size_of(position)
            if len(page) == _PAGE or size > _PAGE_BYTES:
                yield sorted(page)
                page, size = [], 0
        yield sorted(page)


def _row(found: Found, declared: str | None) -> Row:
    """`declared` is the identifier that the record had before `give_key`."""
    item = found.item
    row = Row(item.identifier, item.digest, as_read=found.content, is_damaged=bool(item.fault))
    if is_row(item.original):
        row.derived_key, row.headings = item.identifier, found.headings
        row.key, row.key_column = declared or found.number or item.identifier, found.key_column if declared else None
    elif not found.content or item.fault:
        row.is_named = True
    elif not is_derived(row.key or ""):
        row.key_column = CONTROL
    row.is_named |= is_overlong(row.key)
    return row
