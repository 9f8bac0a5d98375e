"""A record's key: the one that it declares, else its DOI, else a hash of title, author and grantor.

An import prefers a student or record number to the last two.
"""

import re
import unicodedata
from itertools import islice
from typing import NamedTuple

from lxml.etree import _Element

from harvester.pages import digest_of
from metadata_formats import Record
from metadata_formats.cleaning import clean
from metadata_formats.materials.tree import identifier_of
from metadata_formats.normalisers.values import is_placeholder

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi:\s*|info:doi/)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
_ROUNDED = re.compile(r"\d(?:\.\d+)?E\+\d\d", re.IGNORECASE)
_AS_A_FLOAT = re.compile(r"^(\d{4,})\.0$")
_NUMBER = re.compile(r"(?=.*[1-9１-９]).{1,64}")
_SUFFIX = re.compile(r"(?<=.)~[0-9a-f]{12}$")


def is_rounded(text: str) -> bool:
    """True for what a spreadsheet makes of a long number: 2.01921E+11."""
    return _ROUNDED.fullmatch(text) is not None


def key_in(text: str) -> str | None:
    """The key in a cell of a declared column."""
    if text.isdigit():
        return text
    return None if is_placeholder(text) else _AS_A_FLOAT.sub(r"\1", " ".join(text.split())) or None


def number_in(text: str) -> str | None:
    """The key in a cell of a number column that no rule declares."""
    key = key_in(text)
    return key if key and _NUMBER.fullmatch(key) and not is_rounded(key) else None


def is_derived(key: str) -> bool:
    return key.startswith(("hash:", "doi:"))


def strength_of(key: str) -> int:
    """A number outlasts more corrections than a DOI, and a DOI more than a hash."""
    return 0 if key.startswith("hash:") else 1 if key.startswith("doi:") else 2


def suffixed(key: str, content: bytes) -> str:
    """The key of a record whose own key another record has."""
    return f"{key}~{content.hex()[:12]}"


def without_suffix(key: str) -> str:
    return _SUFFIX.sub("", key) if "~" in key else key


def doi_of(record: Record) -> str | None:
    found = (_DOI.fullmatch(value.strip()) for value in record.values("identifier"))
    return next((f"doi:{doi[1].lower()}" for doi in found if doi), None)


def _hash(parts: list[str]) -> bytes:
    return digest_of("\x1f".join(parts).encode(errors="replace"))


def _plain(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", clean(text)).casefold().split())


def _key(record: Record) -> str | None:
    if record.tree and (declared := identifier_of(record.tree)):
        return declared
    first = {each.term: each.value for each in reversed(record.statements)}
    if "identifier" in first and (doi := doi_of(record)):
        return doi
    if "title" not in first:
        return None
    parts = (first["title"], first.get("creator", ""), first.get("grantor", first.get("publisher", "")))
    return "hash:" + _hash(list(map(_plain, parts))).hex()


def has_header(metadata: _Element) -> bool:
    """True if the element is part of an OAI-PMH record, which names itself."""
    if metadata.getparent() is None:
        return False
    return any(each.find("{*}header") is not None for each in islice(metadata.iterancestors("{*}record"), 1))


class DerivedKey(NamedTuple):
    #: The key of the record, unless it declares one.
    text: str
    #: A hash of what the record says, however it was saved.
    content: bytes


def derive_key(record: Record, without_rules: Record | None) -> DerivedKey:
    """Uses the record as read, and without rules if it can, so that better vocabularies and rules change no key."""
    if without_rules and without_rules.all("title") and without_rules.all("creator"):
        record = without_rules
    said = [each.term + each.value for each in record.statements] + [each.value for each in record.problems]
    content = _hash([*sorted(said), record.tree or ""])
    return DerivedKey(_key(record) or f"hash:{content.hex()}", content)
