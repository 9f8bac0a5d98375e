"""The records of one import, all read and set aside on disk before any is stored."""

import re
import tempfile
from collections.abc import Iterator
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple, Self

import msgspec

from harvester import Item, Options
from metadata_formats import Record, UnreadableMetadata, is_withheld
from oaipmh.ingest.files import Survey, records_in
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.versions import with_tree

_PAGE = 1000
_PAGE_BYTES = 4 * 1024 * 1024
_SUFFIXED = re.compile(r"(.+)~[0-9a-f]{12}")


class _Kept(msgspec.Struct, array_like=True):
    """An item without its tree, as it is set aside."""

    place: str
    content: bytes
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


def _item(kept: _Kept) -> Item:
    return Item(**dict(zip(_ITEM_FIELDS, _fields_of(kept), strict=True)))


class Notice(NamedTuple):
    kind: str
    message: str
    identifier: str | None = None


class Batch:
    """Different records with one key are all kept: one has the key, and the others a suffix from their content."""

    def __init__(self, reading: Reading, options: Options) -> None:
        self.reading = reading
        self.options = options
        self.surveys: list[Survey] = []
        #: How many records were given again with nothing changed.
        self.copies = 0
        self._spool = tempfile.TemporaryFile()  # noqa: SIM115 (closed by __exit__)
        self._ends = [0]
        self._page_starts = [0]
        self._first: dict[str, tuple[bytes, int]] = {}
        self._rivals: dict[str, dict[bytes, int]] = {}
        self._repeats: list[Notice] = []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._spool.close()

    def __len__(self) -> int:
        return len(self._ends) - 1 + self.copies

    def add(self, path: Path, name: str | None = None) -> None:
        """`name` is what messages call the file, such as the name under which it was uploaded."""
        self.surveys.append(survey := Survey(name or str(path)))
        for found in records_in(path, self.options, None, self.reading, survey):
            kept = _Kept(f"{survey.name}, {found.place}", found.content, *_fields_of(found.item))
            if kept.identifier is None or self._is_new(kept.identifier, kept, len(self._ends) - 1):
                self._keep(kept)
            else:
                self.copies += 1

    def _keep(self, kept: _Kept) -> None:
        self._ends.append(self._ends[-1] + self._spool.write(msgspec.msgpack.encode(kept)))
        first, end = self._page_starts[-1], len(self._ends) - 1
        if end - first == _PAGE or self._ends[end] - self._ends[first] > _PAGE_BYTES:
            self._page_starts.append(end)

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
        start, end = self._ends[position : position + 2]
        self._spool.seek(start)
        data = self._spool.read(end - start)
        self._spool.seek(self._ends[-1])
        return _decode(data)

    def crosswalk(self, item: Item) -> Record:
        """Of an item in `pages`. Raises `UnreadableMetadata`."""
        return self.reading.crosswalk(with_tree(item, self.options))

    def _is_classified(self, position: int) -> bool:
        try:
            return is_withheld(self.crosswalk(_item(self._load(position))))
        except UnreadableMetadata:
            return False

    def _settled(self) -> dict[int, str | None]:
        """The keys of rivals, whatever their order. None for a public one beside a classified one of the same key."""
        keys: dict[int, str | None] = {}
        for key, rivals in self._rivals.items():
            classified = sorted(content for content, position in rivals.items() if self._is_classified(position))
            for number, content in enumerate(classified or sorted(rivals)):
                keys[rivals[content]] = f"{key}~{content.hex()[:12]}" if number else key
            keys |= {position: None for position in rivals.values() if position not in keys}
        return keys

    def pages(self) -> Iterator[list[Item]]:
        """The items have no trees."""
        keys = self._settled()
        for first, end in pairwise([*self._page_starts, len(self._ends) - 1]):
            page = []
            for position in range(first, end):
                item = _item(kept := self._load(position))
                item.identifier = keys.get(position, item.identifier)
                if position in keys and item.identifier is None:
                    item.fault = f"{kept.place} has the key of a classified record, and may be the same work"
                page.append(item)
            yield page

    def supersedes(self, identifier: str) -> bool:
        """Is this a suffixed key whose records the batch gives anew? Its suffix changes with its content."""
        suffixed = _SUFFIXED.fullmatch(identifier)
        return suffixed is not None and suffixed[1] in self._first

    def notices(self) -> Iterator[Notice]:
        for survey in self.surveys:
            yield from (Notice(*notice) for notice in survey.notices())
        for key, rivals in self._rivals.items():
            if rivals:
                places = " and ".join(self._load(position).place for position in list(rivals.values())[:3])
                message = f"{len(rivals)} records differ but have one key ({places}); each is kept apart"
                yield Notice("same key", message, key)
        yield from self._repeats
