"""The records of one import, all read and set aside on disk before any is stored."""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from harvester import Item
from harvester.datestamps import is_older
from metadata_formats import Record, UnreadableMetadata, is_withheld, secrecy
from metadata_formats.files.spool import Spool
from metadata_formats.steps import runs_of
from oaipmh.ingest.files import Found, Survey, found_in
from oaipmh.ingest.files.earlier import Earlier
from oaipmh.ingest.files.found import Task
from oaipmh.ingest.files.keys import give_key
from oaipmh.ingest.files.row_maker import RowMaker
from oaipmh.ingest.side import Answer, Pool, gathered
from oaipmh.ingest.versions import Made, Maker, with_tree

_PAGE = 1000
_PAGE_BYTES = 6 * 1024 * 1024
_RUNS_AHEAD = 4
#: A generous guess at a record's share of a file.
_RECORD_BYTES = 2000
_SUFFIXED = re.compile(r"(.+)~[0-9a-f]{12}")


class _Kept(msgspec.Struct, array_like=True):
    """An item without its tree, as it is set aside."""

    place: str
    content: bytes
    made: Made | None
    identifier: str | None
    datestamp: str
    sets: tuple[str, ...]
    deleted: bool
    original: bytes
    digest: bytes
    repairs: tuple[str, ...]
    fault: str | None


_ITEM_FIELDS = _Kept.__struct_fields__[3:]
_fields_of = attrgetter(*_ITEM_FIELDS)
_decode = msgspec.msgpack.Decoder(_Kept).decode


def _item(kept: _Kept) -> Item:
    return Item(**dict(zip(_ITEM_FIELDS, _fields_of(kept), strict=True)))


def _keyed_unless_rows(records: Iterable[Found], task: Task) -> Iterator[Found]:
    for found in records:
        if not found.is_unparsed:
            give_key(found, task)
            found.item.metadata, found.item.about, found.record = None, (), None
        yield found


class Page(NamedTuple):
    #: They have no trees.
    items: list[Item]
    #: As `Intake.take` knows it.
    made: dict[bytes, Made]


class Notice(NamedTuple):
    kind: str
    message: str
    identifier: str | None = None


class Batch:
    """Different records with one key are all kept: one has the key, and the others a suffix from their content."""

    def __init__(self, maker: Maker, earlier: Earlier) -> None:
        self.maker, self._earlier = maker, earlier
        self._row_maker = RowMaker(maker.reading, maker.source, maker.options)
        self.surveys: list[Survey] = []
        #: How many records were given again with nothing changed.
        self.copies = 0
        self._spool = Spool()
        self._keys: list[str] = []
        self._first: dict[str, tuple[bytes, int]] = {}
        self._rivals: dict[str, dict[bytes, int]] = {}
        self._repeats: list[Notice] = []
        self._has_respelt = False
        #: The places of records that the source lacks as classified, and that are so or were not made ahead.
        self.suspects: list[int] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def __len__(self) -> int:
        return len(self._keys) + self.copies

    def add(self, path: Path, name: str, pool: Pool) -> None:
        """`name` is what messages call the file. The pool works on some runs of records while the next is read."""
        self.surveys.append(survey := Survey(name))
        task = Task(self.maker.options, None, self.maker.reading, survey)
        with suppress(OSError):  # Opening the file names the cause.
            pool.expect(path.stat().st_size // _RECORD_BYTES)
        waiting: deque[tuple[list[Found], list[Answer]]] = deque()
        for run in runs_of(_keyed_unless_rows(found_in(path, task), task), lambda found: len(found.item.original)):
            usable = [found for found in run if found.item.original and not (found.item.deleted or found.item.fault)]
            answers = pool.offer(self._row_maker, [found.item.original for found in usable if found.is_unparsed])
            answers += pool.offer(self.maker, [found.item.original for found in usable if not found.is_unparsed])
            waiting.append((run, answers))
            if len(waiting) > _RUNS_AHEAD:
                self._add_run(*waiting.popleft(), task)
        for run, answers in waiting:
            self._add_run(run, answers, task)

    def _add_run(self, run: list[Found], answers: list[Answer], task: Task) -> None:
        made_of = gathered(answers)
        for found in run:
            item, made = found.item, made_of.get(found.item.original)
            if found.is_unparsed and item.identifier:
                item.identifier = self._as_stored(item.identifier, task.survey)
            if found.is_unparsed and made and made.key and not item.fault:
                item.identifier, found.content = item.identifier or made.key[0], made.key[1]
            elif found.is_unparsed:
                give_key(found, task)
            if found.lacks_secrecy_column and self._earlier.would_replace_classified(item.identifier, item.digest):
                self._refuse_silent_release(found)
            kept = _Kept(f"{task.survey.name}, {found.place}", found.content, made, *_fields_of(item))
            if kept.identifier is None or self._is_new(kept.identifier, kept, len(self._keys)):
                self._keep(kept)
            else:
                self.copies += 1

    def _as_stored(self, declared: str, survey: Survey) -> str:
        key = self._earlier.key_for(declared)
        if key != declared and not self._has_respelt:
            self._has_respelt = True
            survey.remark(f"keys such as {declared} are taken for those of earlier imports, such as {key}")
        return key

    def _refuse_silent_release(self, found: Found) -> None:
        with suppress(UnreadableMetadata):
            record = self.crosswalk(found.item)
            if not (record.all(secrecy.TERM) or "已解密" in record.values("description")):
                found.item.fault = (
                    f"{found.place} gives no secrecy level for a record that is classified, and stays so; "
                    "if it is public now, say 公开 in a column headed 密级, or 密级：公开 in a note"
                )

    def _keep(self, kept: _Kept) -> None:
        if (not kept.made or kept.made.version.classified) and kept.identifier not in self._earlier.classified:
            self.suspects.append(len(self._keys))
        self._spool.add(msgspec.msgpack.encode(kept))
        self._keys.append(kept.identifier or "")

    def _is_new(self, key: str, kept: _Kept, position: int) -> bool:
        content = kept.content or kept.digest
        first = self._first.setdefault(key, (content, position))
        if first[1] == position:
            return True
        if not kept.content or not self._load(first[1]).content:
            if first[0] == content and key not in self._rivals:
                return False
            self._rivals.setdefault(key, {})
            self._repeats.append(Notice("repeat", f"{kept.place} has this identifier again; the newest is kept", key))
            return True
        rivals = self._rivals.get(key) or {first[0]: first[1]}
        if rivals.setdefault(content, position) != position:
            self._repeats.append(Notice("repeat", f"{kept.place} repeats {self._load(rivals[content]).place}", key))
            return False
        self._rivals[key] = rivals
        return True

    def _load(self, position: int) -> _Kept:
        return _decode(self._spool[position])

    def crosswalk(self, item: Item) -> Record:
        """Of an item in `pages`. Raises `UnreadableMetadata`."""
        return self.maker.reading.crosswalk(with_tree(item, self.maker.options))

    def _if_classified(self, position: int) -> Record | None:
        kept = self._load(position)
        try:
            record = kept.made.version.record if kept.made and not kept.fault else self.crosswalk(_item(kept))
        except UnreadableMetadata:
            return None
        return record if is_withheld(record) else None

    def newly_classified(self) -> Iterator[Record]:
        """The classified records that the source did not have as such."""
        return filter(None, map(self._if_classified, self.suspects))

    def _settled(self) -> dict[int, str | None]:
        """The keys of rivals, whatever their order. None for a public one beside a classified one of the same key."""
        keys: dict[int, str | None] = {}
        for key, rivals in self._rivals.items():
            classified = sorted(content for content, position in rivals.items() if self._if_classified(position))
            for number, content in enumerate(classified or sorted(rivals)):
                keys[rivals[content]] = f"{key}~{content.hex()[:12]}" if number else key
            keys |= {position: None for position in rivals.values() if position not in keys}
        return keys

    def _newest(self, settled: dict[int, str | None]) -> list[int]:
        """Every position, less the older copies of a record that is given more than once."""
        newest: dict[str, tuple[int, str]] = {}
        others = []
        for position, key in enumerate(self._keys):
            if key not in self._rivals or settled.get(position, key) != key:
                others.append(position)
            elif not is_older(datestamp := self._load(position).datestamp, newest.get(key, (0, ""))[1]):
                newest[key] = position, datestamp
        return sorted([*others, *(position for position, _ in newest.values())])

    def _in_pages(self, positions: Iterable[int]) -> Iterator[list[int]]:
        page: list[int] = []
        size = 0
        for position in positions:
            page.append(position)
            size += self._spool.size_of(position)
            if len(page) == _PAGE or size > _PAGE_BYTES:
                yield sorted(page)
                page, size = [], 0
        yield sorted(page)

    def pages(self, by_key: bool = False) -> Iterator[Page]:
        """`by_key`: a page holds neighbouring keys. Scattered ones make each commit rewrite most of two indexes."""
        positions = self._newest(keys := self._settled())
        for together in self._in_pages(sorted(positions, key=self._keys.__getitem__) if by_key else positions):
            page = Page([], {})
            for position in together:
                item = _item(kept := self._load(position))
                item.identifier = keys.get(position, item.identifier)
                if position in keys and item.identifier is None:
                    item.fault = f"{kept.place} has the key of a classified record, and may be the same work"
                page.items.append(item)
                if kept.made:
                    page.made[item.original] = kept.made
            yield page

    def supersedes(self, identifier: str) -> bool:
        """Is this a suffixed key whose records the batch gives anew? Its suffix changes with its content."""
        suffixed = _SUFFIXED.fullmatch(identifier)
        return suffixed is not None and suffixed[1] in self._first

    def speaks_for(self, identifier: str) -> bool:
        return identifier in self._first or self.supersedes(identifier)

    def notices(self) -> Iterator[Notice]:
        for survey in self.surveys:
            yield from (Notice(*notice) for notice in survey.notices())
        for key, rivals in self._rivals.items():
            if rivals:
                places = " and ".join(self._load(position).place for position in list(rivals.values())[:3])
                message = f"{len(rivals)} records differ but have one key ({places}); each is kept apart"
                yield Notice("same key", message, key)
        yield from self._repeats
