"""Finds the rejections of earlier imports that a new import has mended.

A rejected row seldom has a key, so its mended version is recognised by its file or by its text. If that cannot be
told, the rejection stays: it is the only trace of the record.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from metadata_formats import Record
from metadata_formats.stored import unpack
from metadata_formats.tabular.headings import IGNORED, STUDENT, number_kind, term_of
from metadata_formats.text import fold
from oaipmh.imports.row_keys import RowKeys
from oaipmh.ingest.file_record_keys import number_in
from oaipmh.ingest.transform import TransformedRecord
from oaipmh.store import Connection, rejections
from oaipmh.store.sources import Source

_WORD = re.compile(r"[^\W_]+")
_CELL = re.compile(r'<cell column="([^"<>]*)">([^<]*)')
_MARKUP = re.compile(r"<[^<>]*>")
_MIN_ABSTRACT_LENGTH = 50


class _Text(NamedTuple):
    """What an original says, without its row number, which changes from file to file."""

    words: tuple[str, ...]
    #: Headings and texts. Only a table's row has cells.
    cells: tuple[tuple[str, str], ...]


def _words(text: str) -> list[str]:
    return _WORD.findall(fold(text).casefold())


def _text_of(original: bytes) -> _Text:
    # A rejected record may not be well-formed, so it is not parsed.
    xml = _CELL.sub(lambda cell: "" if term_of(cell[1]) == IGNORED else cell[0], original.decode(errors="replace"))
    return _Text(tuple(_words(_MARKUP.sub(" ", xml))), tuple(_CELL.findall(xml)))


def _student_numbers(text: _Text) -> set[str]:
    return {number for column, cell in text.cells if number_kind(column) == STUDENT and (number := number_in(cell))}


def _has_all(rejected: _Text, values: Sequence[str]) -> bool:
    """True if the rejected record has every word of these values. Spaces in Chinese text come and go."""
    letters = "".join(rejected.words)
    return all(word in (rejected.words if word.isascii() else letters) for word in _words(" ".join(values)))


def _is_garbled_version(rejected: _Text, later: _Text, authors: Sequence[str]) -> bool:
    """True if saving the later row in ASCII gives the rejected row, and its author's name survives that."""
    garbled = tuple((column, cell.encode("ascii", "replace").decode()) for column, cell in later.cells)
    return bool(garbled and authors) and garbled == rejected.cells and _has_all(rejected, authors)


def _is_same_work(rejected: _Text, later: _Text, record: Record) -> bool:
    """True if the rejected record has something that identifies the later one. Many share a discipline or a year."""
    titles, authors = record.values("title")[:1], record.values("creator")[:1]
    abstracts = [text for text in record.values("abstract") if len(text) >= _MIN_ABSTRACT_LENGTH][:1]
    return (
        bool(_student_numbers(rejected) & _student_numbers(later))
        or (any(map(_words, titles)) and _has_all(rejected, titles + authors))
        or (any(map(_words, abstracts)) and _has_all(rejected, abstracts))
        or _is_garbled_version(rejected, later, authors)
    )


def _mended_by(rejected: Iterable[_Text], arrivals: Iterable[tuple[bytes, TransformedRecord]]) -> set[_Text]:
    """Return the rejected records for which one of the arrivals has all their words, and is the same work."""
    words_of = {text: frozenset(text.words) for text in rejected if text.words}
    counts = Counter(word for words in words_of.values() for word in words)
    # Each waits under its rarest word, so that an arrival is compared with few of them.
    waiting: defaultdict[str, list[_Text]] = defaultdict(list)
    for text, words in words_of.items():
        waiting[min(words, key=lambda word: (counts[word], -len(word), word))].append(text)
    mended: set[_Text] = set()
    for original, result in arrivals:
        later = _text_of(original)
        words = frozenset(later.words)
        if covered := [text for word in words for text in waiting.get(word, ()) if words_of[text] <= words]:
            record = result.record
            mended.update(text for text in covered if _is_same_work(text, later, record))
    return mended


def _listings(keys: RowKeys) -> tuple[set[int], set[int]]:
    """Return the listing numbers of the stored records that are in the files again, and of those that are not."""
    again = {item.id for item in keys.matched.values()}
    stored = [item for item in keys.stored if item.has_content]
    repeated = {item.listing for item in stored if item.id in again}
    return repeated, {item.listing for item in stored if item.id not in again}


def partly_repeated(source: Source, keys: RowKeys) -> list[int]:
    """Return the value that `Progress.partly_repeated` has after this import."""
    repeated, absent = _listings(keys)
    return sorted(absent & {*repeated, *source.progress.partly_repeated})


def _repeated_imports(source: Source, keys: RowKeys) -> set[int]:
    """Return the listing numbers of the earlier imports whose every record is in the files again."""
    repeated, absent = _listings(keys)
    # Some records of a partly repeated import now carry a later number, and any later one may be theirs.
    last_absent = max(absent, default=0)
    return repeated - absent - {listing for listing in source.progress.partly_repeated if listing < last_absent}


def mended_rejections(connection: Connection, source: Source, keys: RowKeys, replace: bool) -> list[str]:
    """Return the keys of the rejections to clear. A record that is still faulty is then rejected anew."""
    repeated, batch = _repeated_imports(source, keys), keys.batch
    cleared, others = [], {}
    for rejection in rejections.of_source(connection, source.id):
        if replace or (rejection.listing in repeated and rejection.identifier is None):
            cleared.append(rejection.key)
        elif rejection.data:
            others[rejection.key] = _text_of(unpack(rejection.data))
    if not others:
        return cleared
    changed = (
        keys.item(position)
        for position in keys.positions()
        if position not in keys.matched or keys.matched[position].digest != batch.rows[position].digest
    )
    mended = _mended_by(others.values(), ((item.original, made) for item, made in changed if made and not item.fault))
    return cleared + [key for key, text in others.items() if text in mended]
