"""Finds what an operator should look at: local entries that may be another university, and ambiguous grantors."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator
from difflib import SequenceMatcher, get_close_matches
from typing import Literal

import msgspec

from metadata_formats import grantors
from metadata_formats.university_list import LOCAL, University, name_key, shipped_codes, words_of
from oaipmh.store import Connection, amendments, sources, universities

#: So many of the names that share the most with a local one are compared with it.
_COMPARED = 8
_MIN_RATIO = 0.93
# Paris X is not Paris XI.
_NUMBER = re.compile(r"\d+|[ivx]+")
_MINOR_WORDS = frozenset(("of", "at", "in", "de", "da", "do", "di", "la"))
_COMMON_WORDS = frozenset(("university", "state", "college", "institute", "school", "technology", "national"))


class Pair(msgspec.Struct):
    """A local entry, and a university that it may be."""

    local: University
    other: University
    #: spelling: their names are near. source: it is the usual grantor in a source that belongs to the other.
    reason: Literal["spelling", "source"]


class Ambiguous(msgspec.Struct):
    text: str
    source: str
    candidates: list[University]


def _words(name: str) -> frozenset[str]:
    """Return the words of a name, with one for "university" in every language that has the Latin word."""
    words = (word for word in words_of(name) if word not in _MINOR_WORDS)
    return frozenset("university" if word.startswith("univer") else word for word in words)


def is_near(name: str, other: str) -> bool:
    """True if the names differ by a typo, by the order of their words, or by something that one of them adds."""
    short, long = sorted((name_key(name), name_key(other)), key=len)
    if len(short) < 4:
        return False
    if not short.isascii():
        # One wrong character is a typo only in a long name: 南京大学 is not 南昌大学.
        return short in long or SequenceMatcher(None, short, long).ratio() >= 0.83
    fewer, more = sorted((_words(name), _words(other)), key=len)
    if any(_NUMBER.fullmatch(word) for word in fewer - more):
        return False
    is_beginning = all(one == two for one, two in zip(words_of(name), words_of(other), strict=False))
    return fewer == more or is_beginning or SequenceMatcher(None, short, long).ratio() >= _MIN_RATIO


def _shares_a_word(name: str, own: University) -> bool:
    """True if the name may be a translation: Universiteit Gent for Ghent University."""
    words, own_words = (_words(text) - _COMMON_WORDS for text in (name, own.label))
    return any(get_close_matches(word, own_words, 1, 0.8) for word in words)


def _pieces(name: str) -> set[str]:
    key, size = name_key(name), 4 if name[:1].isascii() else 2
    return {key[start : start + size] for start in range(len(key) - size + 1)}


def _near_pairs(local: list[University], known: list[University]) -> Iterator[Pair]:
    names = [(name, university) for university in known for name in university[1:3] if name]
    index = defaultdict(list)
    for number, (name, _) in enumerate(names):
        for piece in _pieces(name):
            index[piece].append(number)
    for entry in local:
        # Pieces that most names have, such as those of "university", would only cost time.
        shared = Counter(number for piece in _pieces(entry.name) if len(index[piece]) < 200 for number in index[piece])
        for number, _ in shared.most_common(_COMPARED):
            name, other = names[number]
            if other != entry and is_near(entry.name, name):
                yield Pair(entry, other, "spelling")


def similar_pairs(connection: Connection) -> list[Pair]:
    """Return the pairs that await a decision, those with the most theses first."""
    counts, decided = universities.served_counts(connection), universities.kept_apart(connection)
    owned = [source for source in sources.without_progress(connection) if source.config.university]
    in_use = universities.by_code(connection, [*counts, *(source.config.university or "" for source in owned)])
    merged = {code for code, entry in universities.entries(connection, shipped_codes()).items() if entry.merged_into}
    listed = universities.by_code(connection, (code for code in shipped_codes() if code not in merged))
    local = [university for code, university in in_use.items() if code.startswith(LOCAL)]
    found = list(_near_pairs(local, list((listed | in_use).values())))
    local_codes, codes_in = {entry.code for entry in local}, amendments.grantors_by_source(connection)
    for source in owned:
        named = [in_use[code] for code in sorted(local_codes.intersection(codes_in[source.id].values()))]
        if not named:
            continue
        own, sizes = in_use[source.config.university or ""], universities.counts_in_source(connection, source.id)
        for entry in named:
            if _shares_a_word(entry.name, own):
                found.append(Pair(entry, own, "spelling"))
            elif sizes[entry.code] * 4 > sizes.total():
                found.append(Pair(entry, own, "source"))
    pairs = []
    # Of two local entries, the one that a source belongs to stays, and else the one with more theses.
    owners = {source.config.university for source in owned}
    for pair in sorted(found, key=lambda pair: (pair.local.code in owners, counts.get(pair.local.code, 0), pair.local)):
        codes = pair.local.code, pair.other.code
        if codes not in decided and pair.local != pair.other:
            decided.update((codes, codes[::-1]))
            pairs.append(pair)
    return sorted(pairs, key=lambda pair: (-counts.get(pair.local.code, 0), -counts.get(pair.other.code, 0)))


def ambiguous_grantors(connection: Connection) -> list[Ambiguous]:
    """Return the grantors that got no university because they may mean several."""
    authority, found = universities.StoredAuthority(connection), []
    codes_in = amendments.grantors_by_source(connection)
    for source in sources.without_progress(connection):
        for text, code in sorted(codes_in[source.id].items()):
            if not code and (codes := grantors.resolve(text, authority).candidates):
                found.append(Ambiguous(text, source.name, list(universities.by_code(connection, codes).values())))
    return found
