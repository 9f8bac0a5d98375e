"""Finds the rejections of earlier imports that a new import has mended.

A rejected row seldom has a key, so its mended version is recognised by its file or by its words.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable

from metadata_formats.stored import unpack
from metadata_formats.tabular.headings import IGNORED, term_of
from metadata_formats.text import fold
from oaipmh.imports.row_keys import RowKeys
from oaipmh.store import Connection, rejections

_WORD = re.compile(r"[^\W_]+")
_CELL = re.compile(r'<cell column="([^"<>]*)">[^<]*')
_MARKUP = re.compile(r"<[^<>]*>")


def _words(original: bytes) -> frozenset[str]:
    """Return the words of a record, whichever cells hold them. Each has the empty word, so none has no word."""
    # A rejected record may not be well-formed, so it is not parsed. Row numbers change from file to file.
    xml = original.decode(errors="replace")
    text = _MARKUP.sub(" ", _CELL.sub(lambda cell: "" if term_of(cell[1]) == IGNORED else cell[0], xml))
    return frozenset(["", *_WORD.findall(fold(text).casefold())])


def _repeated_imports(keys: RowKeys) -> set[int]:
    """Return the listing numbers of the earlier imports whose every record is in the files again."""
    again = {item.id for item in keys.matched.values()}
    stored = [item for item in keys.stored if item.has_content]
    return {item.listing for item in stored} - {item.listing for item in stored if item.id not in again}


def _covered(rejected: dict[str, frozenset[str]], originals: Iterable[bytes]) -> list[str]:
    """Return the keys of the rejected records whose words are all in one of the originals."""
    counts = Counter(word for words in rejected.values() for word in words)
    # Each waits under its rarest word, so that an original is compared with few of them.
    waiting: defaultdict[str, list[str]] = defaultdict(list)
    for key, words in rejected.items():
        waiting[min(words, key=lambda word: (counts[word], -len(word), word))].append(key)
    covered: list[str] = []
    for words in map(_words, originals):
        for word in words & waiting.keys():
            covered += (key for key in waiting[word] if rejected[key] <= words)
            waiting[word] = [key for key in waiting[word] if not rejected[key] <= words]
    return covered


def mended_rejections(connection: Connection, source_id: int, keys: RowKeys, replace: bool) -> list[str]:
    """Return the keys of the rejections to clear. A record that is still faulty is then rejected anew."""
    repeated, batch = _repeated_imports(keys), keys.batch
    mended, others = [], {}
    for rejection in rejections.of_source(connection, source_id):
        if replace or (rejection.listing in repeated and rejection.identifier is None):
            mended.append(rejection.key)
        elif rejection.data:
            others[rejection.key] = _words(unpack(rejection.data))
    if not others:
        return mended
    changed = (
        keys.item(position)[0]
        for position in keys.positions()
        if position not in keys.matched or keys.matched[position].digest != batch.rows[position].digest
    )
    return mended + _covered(others, (item.original for item in changed if item.original and not item.fault))
