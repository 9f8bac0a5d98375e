"""Whether two records describe one thesis. A wrong sure match hides a thesis, so any doubt goes to a person."""

import hashlib
import re
from difflib import SequenceMatcher
from typing import Literal, NamedTuple
from urllib.parse import unquote

import msgspec

from metadata_formats.record import MAIN_DATE, Record, is_thesis, main_date
from metadata_formats.terms import family
from metadata_formats.words import runs

Reason = Literal["identifier", "title"]

# A DOI is a handle. A value runs to the next address, because Alberta's repository sends some twice over.
# DSpace comes with the prefix 123456789, which every site that never registered one shares.
_PERSISTENT = re.compile(
    r"(?:^|doi\.org/|doi[:/] ?|handle\.net/|hdl[:/] ?|/handle/)(?!123456789/)"
    r"(?P<handle>(?:10\.\d{4,9}|(?<=.)\d[\d.]*)/[^\s?#]+?)/?(?=https?://|[\s?#]|$)"
    r"|(?P<urn>urn:(?!issn|isbn)[a-z0-9-]+:[^\s?#&]+)"
)
_REMARK = re.compile(r"[(（\[].*|\d")
_TITLES = family("title")
_MOST_TITLES, _MOST_IDENTIFIERS, _LONGEST = 3, 5, 500


class Marks(msgspec.Struct, array_like=True, gc=False):
    """What a record is recognised by."""

    thesis: bool
    identifiers: list[str]
    titles: list[int]
    #: The words of the first author's name, and those of them that may be the surname.
    author: list[str]
    surnames: list[str]
    #: None if estimated.
    year: str | None
    level: str | None
    grantor: str


class Match(NamedTuple):
    reason: Reason
    sure: bool


def hash_of(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), signed=True)


def plain_text(text: str) -> str:
    return "".join([run or word for run, word in runs(text[:_LONGEST])])


def _name(text: str) -> tuple[list[str], list[str]]:
    surname, comma, given = _REMARK.sub("", text[:_LONGEST]).replace("，", ",").partition(",")
    last, first = runs(surname), runs(given) if comma else []
    if whole := "".join(run for run, _ in last + first):
        return [whole], [whole]
    words = [word for _, word in first + last]
    # Without a comma the surname may be at either end: Wang Wei, Wei Wang.
    return words, words[-1:] if first else sorted({*words[:1], *words[-1:]})


def _identifiers(record: Record) -> list[str]:
    found = (_PERSISTENT.search(unquote(value[:_LONGEST]).lower()) for value in record.values("identifier"))
    return list(dict.fromkeys(each["handle"] or each["urn"] for each in found if each))[:_MOST_IDENTIFIERS]


def titles_of(record: Record) -> list[str]:
    """The titles that are compared."""
    return [title[:_LONGEST] for title in record.values(*_TITLES)[:_MOST_TITLES]]


def marks_of(record: Record) -> Marks:
    date = main_date(record)
    titles = filter(None, map(plain_text, titles_of(record)))
    author, surnames = _name("".join(record.values("creator")[:1]))
    return Marks(
        is_thesis(record),
        _identifiers(record),
        [hash_of(title) for title in titles],
        author,
        surnames,
        date.value[:4] if date and date.code == MAIN_DATE and date.value[:4].isdecimal() else None,
        next((level.code for level in record.all("degreeLevel") if level.code), None),
        plain_text("".join(record.values("grantor")[:1])).removeprefix("the"),
    )


def keys_of(marks: Marks) -> set[int]:
    """Records with no key in common are never compared."""
    named = (f"{title} {surname}" for title in marks.titles for surname in marks.surnames or [""])
    return set(map(hash_of, (*marks.identifiers, *named)))


def _same_author(one: list[str], other: list[str]) -> bool:
    """A name may be in another order, lack a middle name, or have initials for some of its words."""
    if not set(one) & set(other):
        return False
    shorter, longer = sorted((one, other), key=len)
    return "".join(one) == "".join(other) or all(
        any(word in (rival, rival[0]) or word[0] == rival for rival in longer) for word in shorter
    )


def _nearly_same_author(one: list[str], other: list[str]) -> bool:
    """But for a slip of the keyboard. Two records without an author pass too."""
    return SequenceMatcher(None, "".join(one), "".join(other)).ratio() >= 0.9


def conflict(one: str | None, other: str | None) -> bool:
    return bool(one and other and one != other)


def _registered_apart(one: Marks, other: Marks) -> bool:
    """One registrar gave them different names, as to two volumes of a thesis."""
    first, second = ({re.sub(r"/.*|:[^:]*$", "", each) for each in marks.identifiers} for marks in (one, other))
    return bool(first & second)


def compare(one: Marks, other: Marks) -> Match | None:
    if not (one.thesis or other.thesis):
        return None
    title, author = bool(set(one.titles) & set(other.titles)), _same_author(one.author, other.author)
    levels_differ, years_differ = conflict(one.level, other.level), conflict(one.year, other.year)
    alike = one.thesis and other.thesis and not levels_differ
    if set(one.identifiers) & set(other.identifiers):
        # The identifier alone will not do: it may be a collection's, or have been pasted into the wrong record.
        unopposed = author or not (one.author and other.author)
        return Match("identifier", unopposed if title else author and alike and not years_differ)
    if not title or not (author or _nearly_same_author(one.author, other.author)) or (levels_differ and years_differ):
        return None
    one_grantor = one.grantor in other.grantor or other.grantor in one.grantor
    dated_alike = one.year is not None and one.year == other.year
    return Match("title", author and alike and dated_alike and one_grantor and not _registered_apart(one, other))
