"""Decides whether two records describe one thesis. A wrong match hides a thesis, so a person reviews any doubt."""

import hashlib
import re
from difflib import SequenceMatcher
from typing import Literal, NamedTuple
from urllib.parse import unquote

import msgspec

from metadata_formats.record import FROM_SOURCE, MAIN_DATE, Record, is_thesis, main_date
from metadata_formats.terms import family
from metadata_formats.text import runs
from metadata_formats.university_list import shipped

Reason = Literal["identifier", "title"]

# A DOI is a handle. A value runs to the next address, because Alberta's repository sends some twice over.
# DSpace comes with the prefix 123456789, which every site that never registered one shares.
_PERSISTENT = re.compile(
    r"(?:^|doi\.org/|doi[:/] ?|handle\.net/|hdl[:/] ?|/handle/)(?!123456789/)"
    r"(?P<handle>(?:10\.\d{4,9}|(?<=.)\d[\d.]*)/[^\s?#]+?)/?(?=https?://|[\s?#]|$)"
    r"|(?P<urn>urn:(?!issn|isbn)[a-z0-9-]+:[^\s?#&]+)"
)
_REMARK = re.compile(r"[(（\[].*|\d")
_NOT_ALPHANUMERIC = bytes(byte for byte in range(128) if not chr(byte).isalnum())
_TITLES = family("title")
_MAX_TITLES, _MAX_IDENTIFIERS, _MAX_LENGTH = 3, 5, 500


class MatchKey(msgspec.Struct, array_like=True, gc=False):
    """The values by which a record is matched with others."""

    thesis: bool
    identifiers: list[str]
    titles: list[int]
    #: The words of the first author's name, and those of them that may be the surname.
    author: list[str]
    surnames: list[str]
    #: None if the date is only estimated.
    year: str | None
    level: str | None
    grantor: str


class Match(NamedTuple):
    reason: Reason
    sure: bool


def hash_of(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), signed=True)


def plain_text(text: str) -> str:
    if text.isascii():
        return text[:_MAX_LENGTH].encode().translate(None, _NOT_ALPHANUMERIC).lower().decode()
    return "".join([run or word for run, word in runs(text[:_MAX_LENGTH])])


def author_of(record: Record) -> tuple[list[str], list[str]]:
    """Return the words of the first author's name, and those of them that may be the surname."""
    text = next(iter(record.values("creator")), "")
    surname, comma, given = _REMARK.sub("", text[:_MAX_LENGTH]).replace("，", ",").partition(",")
    last, first = runs(surname), runs(given) if comma else []
    if whole := "".join(run for run, _ in last + first):
        return [whole], [whole]
    words = [word for _, word in first + last]
    # Without a comma the surname may be at either end: Wang Wei, Wei Wang.
    return words, words[-1:] if first else sorted({*words[:1], *words[-1:]})


def identifiers_of(record: Record) -> list[str]:
    matches = (_PERSISTENT.search(unquote(value[:_MAX_LENGTH]).lower()) for value in record.values("identifier"))
    return list(dict.fromkeys(match["handle"] or match["urn"] for match in matches if match))[:_MAX_IDENTIFIERS]


def titles_of(record: Record) -> list[str]:
    """Return the titles that are compared."""
    return [title[:_MAX_LENGTH] for title in record.values(*_TITLES)[:_MAX_TITLES]]


def hash_titles(titles: list[str]) -> list[int]:
    return [hash_of(title) for title in map(plain_text, titles) if title]


def year_of(record: Record) -> str | None:
    date = main_date(record)
    return date.value[:4] if date and date.code == MAIN_DATE and date.value[:4].isdecimal() else None


def match_key_of(record: Record) -> MatchKey:
    return MatchKey(
        is_thesis(record),
        identifiers_of(record),
        hash_titles(titles_of(record)),
        *author_of(record),
        year_of(record),
        next((level.code for level in record.all("degreeLevel") if level.code), None),
        _grantor_key(record),
    )


def _grantor_key(record: Record) -> str:
    """Return the stated grantors, under their listed names. A source may hold other universities' theses too."""
    stated = [statement for statement in record.all("grantor") if statement.basis != FROM_SOURCE]
    # Of several, only those with a code count: the others are translations and departments.
    grantors = [statement for statement in stated if statement.code] or stated[:1]
    names = (listed.name if (listed := shipped(each.code or "")) else each.value for each in grantors)
    return " ".join(sorted({plain_text(name).removeprefix("the") for name in names}))


def index_keys(match_key: MatchKey) -> set[int]:
    """Return the index keys of a record. Two records are compared only if they share one."""
    titles_with_surname = (f"{title} {surname}" for title in match_key.titles for surname in match_key.surnames or [""])
    return set(map(hash_of, (*match_key.identifiers, *titles_with_surname)))


def _same_author(first: list[str], second: list[str]) -> bool:
    """True if the names are the same, allowing for word order, a missing middle name and initials."""
    if not set(first) & set(second):
        return False
    shorter, longer = sorted((first, second), key=len)
    return "".join(first) == "".join(second) or all(
        any(word in (other_word, other_word[0]) or word[0] == other_word for other_word in longer) for word in shorter
    )


def _nearly_same_author(first: list[str], second: list[str]) -> bool:
    """True if the names differ only by a typo, or are both missing."""
    return SequenceMatcher(None, "".join(first), "".join(second)).ratio() >= 0.9


def conflict(first: str | None, second: str | None) -> bool:
    """True if both values are known and they differ."""
    return bool(first and second and first != second)


def _distinct_at_one_registrar(first: MatchKey, second: MatchKey) -> bool:
    """True if one registrar gave each record its own identifier, as it does for two volumes of a thesis."""
    registrars, other_registrars = (
        {re.sub(r"/.*|:[^:]*$", "", identifier) for identifier in key.identifiers} for key in (first, second)
    )
    return bool(registrars & other_registrars)


def compare(first: MatchKey, second: MatchKey) -> Match | None:
    if not (first.thesis or second.thesis):
        return None
    same_title, same_author = bool(set(first.titles) & set(second.titles)), _same_author(first.author, second.author)
    levels_differ, years_differ = conflict(first.level, second.level), conflict(first.year, second.year)
    compatible = first.thesis and second.thesis and not levels_differ
    if set(first.identifiers) & set(second.identifiers):
        # The identifier alone is not enough: it may be a collection's, or have been pasted into the wrong record.
        authors_agree = same_author or not (first.author and second.author)
        sure = authors_agree if same_title else same_author and compatible and not years_differ
        return Match("identifier", sure)
    if not same_title or (levels_differ and years_differ):
        return None
    if not (same_author or _nearly_same_author(first.author, second.author)):
        return None
    same_grantor = first.grantor in second.grantor or second.grantor in first.grantor
    same_year = first.year is not None and first.year == second.year
    agrees = same_author and compatible and same_year and same_grantor
    return Match("title", agrees and not _distinct_at_one_registrar(first, second))
