"""Recognises copies of a withheld record.

In doubt, `matching` keeps two records apart. This module does the opposite, because a missed copy publishes a
classified thesis. A fingerprint is kept after a purge, so it holds a record's words only as hashes.

The store decides from a record's `Screening` whether the record may be served.
"""

import hashlib
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import msgspec

from metadata_formats import secrecy
from metadata_formats.matching import (
    MatchKey,
    author_of,
    conflict,
    hash_of,
    hash_titles,
    identifiers_of,
    match_key_of,
    plain_text,
    titles_of,
    year_of,
)
from metadata_formats.record import Record
from metadata_formats.text import HAN, runs

Certainty = Literal["sure", "possible"]

#: Punctuation that separates a subtitle or a secrecy stamp from the rest of a title.
_SEPARATOR = re.compile(r"[:：—–()（）\[\]【】〔〕★☆]|--| - ")
_LAST_WORD = re.compile(r"(?<=[\u3400-\u9fff])\s+[\u3400-\u9fff]{2,6}$")
#: In words, or in characters of Chinese. A shorter title is too common to identify a work without its author.
_MIN_DISTINCTIVE_UNITS = 4
#: In a shorter title, one different word (or Chinese character) is another subject, not a typo.
_MIN_WORDS_FOR_TYPO, _MIN_CHARACTERS_FOR_TYPO = 6, 3
_MAX_UNITS = 60
#: If more records than this share a lookup key, only a few from each group are compared.
_MAX_COMPARED = 20
_MAX_PER_GROUP = 2


class Fingerprint(MatchKey, array_like=True, gc=False):
    """A match key whose words are hashed. Fingerprints stored under schema 0004 lack the fields below."""

    #: Whether the first author's name is in Chinese characters. None if it is not known.
    chinese_name: bool | None = None
    #: The surname and the given name, if the name is Chinese.
    name_parts: tuple[str, ...] = ()
    distinctive: bool = True
    #: The first title without its subtitle or stamp.
    short_titles: tuple[int, ...] = ()
    #: The first title with each word in turn left out. Two titles that differ by one word share one of these.
    variants: tuple[int, ...] = ()
    is_corrected: bool = False

    @property
    def marks(self) -> MatchKey:
        return MatchKey(*msgspec.structs.astuple(self)[: len(MatchKey.__struct_fields__)])


def _hash_word(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def _hash_words(words: list[str]) -> list[str]:
    return sorted(map(_hash_word, words))


def hash_match_key(match_key: MatchKey) -> MatchKey:
    """Return the key with its words hashed. It can be compared only with other hashed keys."""
    identifiers, author, surnames = map(_hash_words, (match_key.identifiers, match_key.author, match_key.surnames))
    return MatchKey(
        match_key.thesis, identifiers, match_key.titles, author, surnames, match_key.year, match_key.level, ""
    )


def _units(title: str) -> list[str]:
    """Return the words of a title, or its characters where the script has no spaces."""
    return [unit for run, word in runs(title) for unit in (run or [word])]


def _short_titles(title: str) -> tuple[int, ...]:
    pieces = [piece for piece in _SEPARATOR.split(_LAST_WORD.sub("", title)) if piece.strip()]
    if pieces == [title] or not pieces:
        return ()
    shorter = {plain_text(piece) for piece in (pieces[0], max(pieces, key=len))}
    return tuple(hash_of(piece) for piece in sorted(shorter) if piece)


def _variants(units: list[str]) -> Iterator[int]:
    """Yield hashes of the title, whole and with each word left out. A Chinese word is one or two characters.

    Numbers are never left out, because "Part 1" is not a typo for "Part 2".
    """
    if not _MIN_CHARACTERS_FOR_TYPO <= len(units) <= _MAX_UNITS:
        return
    yield zlib.crc32("".join(units).encode())
    for start in range(len(units)):
        is_chinese = bool(HAN.match(units[start]))
        for end in (start + 1, start + 2) if is_chinese else (start + 1,):
            is_small = (is_chinese and end == start + 1) or len(units) - (end - start) >= _MIN_WORDS_FOR_TYPO - 1
            if is_small and "".join(units[start:end]).isalpha():
                yield zlib.crc32("".join(units[:start] + units[end:]).encode())


def _first_title(record: Record) -> str:
    return next(iter(titles_of(record)), "")


def fingerprint_of(record: Record) -> Fingerprint:
    match_key, title = match_key_of(record), _first_title(record)
    name, units = "".join(match_key.author), _units(title)
    is_chinese = bool(HAN.match(name))
    return Fingerprint(
        **msgspec.structs.asdict(hash_match_key(match_key)),
        chinese_name=is_chinese if name else None,
        name_parts=tuple(_hash_word(part) for part in (name[0], name[1:]) if part) if is_chinese else (),
        distinctive=len(units) >= _MIN_DISTINCTIVE_UNITS,
        short_titles=_short_titles(title),
        variants=tuple(sorted(set(_variants(units)))),
        is_corrected=record.uncorrected is not None,
    )


def fingerprints_of(record: Record) -> list[Fingerprint]:
    """Return a record's fingerprint and, if it is corrected, then that of the source's version."""
    return [fingerprint_of(version) for version in (record, record.uncorrected) if version]


def latest_versions(versions: Sequence[Fingerprint]) -> Sequence[Fingerprint]:
    """Return the last result of `fingerprints_of` in a record's history."""
    return versions[-2:] if len(versions) > 1 and versions[-2].is_corrected else versions[-1:]


def _keys(titles: Iterable[int], identifiers: list[str], author: list[str], year: str | None) -> list[int]:
    by_author = [f"{' '.join(author)} {year}"] if author else []
    return sorted({*titles, *map(hash_of, identifiers + by_author)})


def lookup_keys(fingerprint: Fingerprint) -> list[int]:
    """Return the index keys of a fingerprint. Two records are compared only if they share one."""
    titles = (*fingerprint.titles, *fingerprint.short_titles)
    return _keys(titles, fingerprint.identifiers, fingerprint.author, fingerprint.year)


def lookup_keys_of(record: Record) -> list[int]:
    """Return the `lookup_keys` of all `fingerprints_of` a record, without computing the rest of them."""
    titles = titles_of(record)
    hashes = (*hash_titles(titles), *(_short_titles(titles[0]) if titles else ()))
    keys = _keys(hashes, _hash_words(identifiers_of(record)), _hash_words(author_of(record)[0]), year_of(record))
    return sorted({*keys, *lookup_keys_of(record.uncorrected)}) if record.uncorrected else keys


def _overlap(first: Iterable[object], second: Iterable[object]) -> bool:
    return not set(first).isdisjoint(second)


def _compare_authors(first: Fingerprint, second: Fingerprint) -> Literal["same", "alike", "unknown", "different"]:
    if not (first.author and second.author):
        return "unknown"
    shorter, longer = sorted((set(first.author), set(second.author)), key=len)
    if shorter == longer or (len(shorter) > 1 and shorter < longer):
        return "same"
    if shorter & longer or _overlap(first.name_parts, second.name_parts):
        return "alike"
    # One name may be the other in pinyin.
    return "unknown" if {first.chinese_name, second.chinese_name} == {True, False} else "different"


def certainty_of_copy(first: Fingerprint, second: Fingerprint) -> Certainty | None:
    """Return "sure" or "possible" if two fingerprints may describe one work, or else None."""
    authors, same_title = _compare_authors(first, second), _overlap(first.titles, second.titles)
    levels_differ, years_differ = conflict(first.level, second.level), conflict(first.year, second.year)
    if _overlap(first.identifiers, second.identifiers):
        # The identifier alone is not sure: it may be a collection's, or have been pasted into the wrong record.
        if authors == "different":
            return "possible" if same_title else None
        agrees = same_title or (authors == "same" and not (levels_differ or years_differ))
        return "sure" if agrees else "possible"
    is_thesis = first.thesis or second.thesis
    if authors == "different" or (years_differ and (levels_differ or not is_thesis)):
        return None
    if authors == "unknown":
        same_year = first.year is not None and first.year == second.year
        is_specific = same_year or (first.distinctive and second.distinctive)
        return "possible" if same_title and is_thesis and is_specific and not (levels_differ or years_differ) else None
    if same_title:
        agrees = authors == "same" and first.year == second.year and first.thesis == second.thesis and not levels_differ
        return "sure" if agrees else "possible"
    is_shortened = _overlap(first.short_titles, second.titles) or _overlap(first.titles, second.short_titles)
    is_similar = is_shortened or (authors == "same" and _overlap(first.variants, second.variants))
    return "possible" if is_similar and not (levels_differ or years_differ) else None


def _groups(fingerprint: Fingerprint, scripts: Iterable[bool | None]) -> list[object]:
    """Return the groups of a `Shortlist` that a fingerprint belongs to, by its author, title and year."""
    names = [tuple(fingerprint.author), *fingerprint.author, *fingerprint.name_parts, *scripts]
    titles = tuple(fingerprint.titles)
    return [
        (names[0], titles, fingerprint.year, fingerprint.level),
        *((name, "in", year) for name in names for year in (fingerprint.year, "any year")),
    ]


class Shortlist:
    """The withheld records that share one lookup key, indexed to find those worth comparing with a record.

    Thousands may share a title, and one match is enough to withhold a copy. So a long list offers only the first few
    with the same author, with a part of that name, or with a name that cannot be compared. Time stays linear.
    """

    def __init__(self, versions: Sequence[tuple[int, Fingerprint]]) -> None:
        """`versions` has the number of a record with each of its fingerprints, the most important first."""
        self._all = {number for number, _ in versions}
        self._groups: dict[object, list[int]] = defaultdict(list)
        if len(self._all) > _MAX_COMPARED:
            for number, fingerprint in versions:
                for group in _groups(fingerprint, [fingerprint.chinese_name]):
                    self._groups[group].append(number)

    def candidates_for(self, versions: Iterable[Fingerprint]) -> set[int]:
        if not self._groups:
            return self._all
        numbers = set()
        for fingerprint in versions:
            scripts = [None, not fingerprint.chinese_name] if fingerprint.author else [None, True, False]
            for group in _groups(fingerprint, scripts):
                numbers.update(self._groups.get(group, [])[:_MAX_PER_GROUP])
        return numbers


class Screening(msgspec.Struct, array_like=True, gc=False):
    classified: bool = False
    doubts: tuple[secrecy.Doubt, ...] = ()
    #: The lookup keys by which copies of the record are found.
    keys: list[int] = []

    @property
    def is_withheld(self) -> bool:
        """True if the record's own content withholds it. An operator may still release it."""
        return self.classified or bool(self.doubts)


def screen(record: Record) -> Screening:
    assessment = secrecy.assess(record)
    if assessment.result == "classified":
        return Screening(True, (), lookup_keys_of(record))
    # An operator has to be able to type a wording, so it is kept on one line.
    doubts = tuple(secrecy.Doubt(doubt.place, " ".join(doubt.wording.split())) for doubt in assessment.doubts)
    return Screening(False, doubts, lookup_keys_of(record))
