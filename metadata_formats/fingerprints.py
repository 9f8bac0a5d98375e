"""Recognises the copies of a withheld record.

`matching` errs towards keeping two records apart. This module errs the other way, since a missed copy shows a
classified thesis. A fingerprint outlasts a purge, so it holds a record's words only as hashes.
"""

import hashlib
import re
import zlib
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import msgspec

from metadata_formats.chinese import HAN
from metadata_formats.matching import Marks, conflict, hash_of, marks_of, plain_text, titles_of
from metadata_formats.record import Record
from metadata_formats.words import runs

Certainty = Literal["sure", "possible"]

#: What sets a subtitle or a stamp off from the rest of a title.
_SEPARATOR = re.compile(r"[:：—–()（）\[\]【】〔〕★☆]|--| - ")
_LAST_WORD = re.compile(r"(?<=[\u3400-\u9fff])\s+[\u3400-\u9fff]{2,6}$")
#: In words, or in characters of Chinese. A shorter title is too common to identify a work without its author.
_DISTINCTIVE = 4
#: In a shorter title, one other word makes another subject. One other character is a typo in any but the shortest.
_LONG_ENOUGH_FOR_TYPOS, _LONG_ENOUGH_IN_CHINESE = 6, 3
_MOST_UNITS = 60
#: Up to this many records with one lookup key are all compared. Of more, only so many of each kind of likeness.
_CROWD, _FROM_A_CROWD = 20, 2


class Fingerprint(Marks, array_like=True, gc=False):
    """Hashed marks. The fields below are missing from those that schema 0004 stored."""

    #: Whether the first author's name is in Chinese characters. None if it is not known.
    chinese_name: bool | None = None
    #: Of a Chinese name: the surname and the given name.
    name_parts: tuple[str, ...] = ()
    distinctive: bool = True
    #: The first title without its subtitle or stamp.
    short_titles: tuple[int, ...] = ()
    #: The first title with each word in turn left out. Two titles that differ by one word share one of these.
    variants: tuple[int, ...] = ()

    @property
    def marks(self) -> Marks:
        return Marks(*msgspec.structs.astuple(self)[: len(Marks.__struct_fields__)])


def _hashed(text: str) -> str:
    return hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def blinded(marks: Marks) -> Marks:
    """Marks with their words hashed. They can be compared only with others that are blinded too."""
    identifiers, author, surnames = (
        sorted(map(_hashed, words)) for words in (marks.identifiers, marks.author, marks.surnames)
    )
    return Marks(marks.thesis, identifiers, marks.titles, author, surnames, marks.year, marks.level, "")


def _units(title: str) -> list[str]:
    """The words of a title, or its characters where the script has no spaces."""
    return [unit for run, word in runs(title) for unit in (run or [word])]


def _short_titles(title: str) -> tuple[int, ...]:
    pieces = [piece for piece in _SEPARATOR.split(_LAST_WORD.sub("", title)) if piece.strip()]
    if pieces == [title] or not pieces:
        return ()
    shorter = {plain_text(piece) for piece in (pieces[0], max(pieces, key=len))}
    return tuple(hash_of(piece) for piece in sorted(shorter) if piece)


def _variants(units: list[str]) -> Iterator[int]:
    """Numbers are never left out: "Part 1" is no typo for "Part 2". Most Chinese words have two characters."""
    if not _LONG_ENOUGH_IN_CHINESE <= len(units) <= _MOST_UNITS:
        return
    yield zlib.crc32("".join(units).encode())
    for start in range(len(units)):
        is_chinese = bool(HAN.match(units[start]))
        for end in (start + 1, start + 2) if is_chinese else (start + 1,):
            is_small = (is_chinese and end == start + 1) or len(units) - (end - start) >= _LONG_ENOUGH_FOR_TYPOS - 1
            if is_small and "".join(units[start:end]).isalpha():
                yield zlib.crc32("".join(units[:start] + units[end:]).encode())


def _first_title(record: Record) -> str:
    return next(iter(titles_of(record)), "")


def fingerprint_of(record: Record) -> Fingerprint:
    marks, title = marks_of(record), _first_title(record)
    name, units = "".join(marks.author), _units(title)
    is_chinese = bool(HAN.match(name))
    return Fingerprint(
        **msgspec.structs.asdict(blinded(marks)),
        chinese_name=is_chinese if name else None,
        name_parts=tuple(_hashed(part) for part in (name[0], name[1:]) if part) if is_chinese else (),
        distinctive=len(units) >= _DISTINCTIVE,
        short_titles=_short_titles(title),
        variants=tuple(sorted(set(_variants(units)))),
    )


def _keys(marks: Marks, short_titles: Iterable[int]) -> list[int]:
    by_author = [f"{' '.join(marks.author)} {marks.year}"] if marks.author else []
    return sorted({*marks.titles, *short_titles, *map(hash_of, marks.identifiers + by_author)})


def lookup_keys(fingerprint: Fingerprint) -> list[int]:
    """Two records with no key in common are never compared."""
    return _keys(fingerprint, fingerprint.short_titles)


def lookup_keys_of(record: Record) -> list[int]:
    """The keys of a record's fingerprint, without the cost of the rest of it."""
    return _keys(blinded(marks_of(record)), _short_titles(_first_title(record)))


def _share(one: Iterable[object], other: Iterable[object]) -> bool:
    return not set(one).isdisjoint(other)


def _compare_authors(one: Fingerprint, other: Fingerprint) -> Literal["same", "alike", "unknown", "different"]:
    if not (one.author and other.author):
        return "unknown"
    shorter, longer = sorted((set(one.author), set(other.author)), key=len)
    if shorter == longer or (len(shorter) > 1 and shorter < longer):
        return "same"
    if shorter & longer or _share(one.name_parts, other.name_parts):
        return "alike"
    # One name may be the other in pinyin.
    return "unknown" if {one.chinese_name, other.chinese_name} == {True, False} else "different"


def certainty_of_copy(one: Fingerprint, other: Fingerprint) -> Certainty | None:
    """Whether two fingerprints are surely or possibly of one work. None if they are not."""
    authors, same_title = _compare_authors(one, other), _share(one.titles, other.titles)
    levels_differ, years_differ = conflict(one.level, other.level), conflict(one.year, other.year)
    if _share(one.identifiers, other.identifiers):
        # The identifier alone is not sure: it may be a collection's, or have been pasted into the wrong record.
        if authors == "different":
            return "possible" if same_title else None
        agrees = same_title or (authors == "same" and not (levels_differ or years_differ))
        return "sure" if agrees else "possible"
    is_thesis = one.thesis or other.thesis
    if authors == "different" or (years_differ and (levels_differ or not is_thesis)):
        return None
    if authors == "unknown":
        is_telling = (one.distinctive and other.distinctive) or (one.year is not None and one.year == other.year)
        return "possible" if same_title and is_thesis and is_telling and not (levels_differ or years_differ) else None
    if same_title:
        agrees = authors == "same" and one.year == other.year and one.thesis == other.thesis and not levels_differ
        return "sure" if agrees else "possible"
    is_shortened = _share(one.short_titles, other.titles) or _share(one.titles, other.short_titles)
    is_similar = is_shortened or (authors == "same" and _share(one.variants, other.variants))
    return "possible" if is_similar and not (levels_differ or years_differ) else None


def _groups(fingerprint: Fingerprint, scripts: Iterable[bool | None]) -> list[object]:
    names = [tuple(fingerprint.author), *fingerprint.author, *fingerprint.name_parts, *scripts]
    titles = tuple(fingerprint.titles)
    return [
        (names[0], titles, fingerprint.year, fingerprint.level),
        *((name, "in", year) for name in names for year in (fingerprint.year, "any year")),
    ]


class Shortlist:
    """The withheld records that have one lookup key, and which of them a record is to be compared with.

    Thousands may share a title. A copy needs only one of them to be withheld, so of a crowd it is given the first few
    that have its author, a part of that name, or a name that cannot be compared. Time then stays linear.
    """

    def __init__(self, versions: Sequence[tuple[int, Fingerprint]]) -> None:
        """`versions` has the number of a record with each of its fingerprints, the most important first."""
        self._all = {number for number, _ in versions}
        self._groups: dict[object, list[int]] = defaultdict(list)
        if len(self._all) > _CROWD:
            for number, fingerprint in versions:
                for group in _groups(fingerprint, [fingerprint.chinese_name]):
                    self._groups[group].append(number)

    def rivals_of(self, versions: Iterable[Fingerprint]) -> set[int]:
        if not self._groups:
            return self._all
        found = set()
        for fingerprint in versions:
            scripts = [None, not fingerprint.chinese_name] if fingerprint.author else [None, True, False]
            for group in _groups(fingerprint, scripts):
                found.update(self._groups.get(group, [])[:_FROM_A_CROWD])
        return found
