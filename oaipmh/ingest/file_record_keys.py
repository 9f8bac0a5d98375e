"""The keys of records from files, and the last part of a served identifier, which is made from a key.

A record's key is the declared key, else its DOI, else a hash of title, author and grantor. An import prefers a
student or record number to the last two.
"""

import hmac
import re
import unicodedata
from itertools import islice
from typing import NamedTuple

from lxml.etree import _Element

from harvester import Item
from harvester.responses import digest_of
from metadata_formats import Record
from metadata_formats.materials.tree import identifier_of
from metadata_formats.normalisers import is_placeholder
from metadata_formats.tabular.row_xml import NAMESPACE
from metadata_formats.text import clean

_DOI = re.compile(r"(?:https?://(?:dx\.)?doi\.org/|doi:\s*|info:doi/)?(10\.\d{4,9}/\S+)", re.IGNORECASE)
_ROUNDED = re.compile(r"\d(?:\.\d+)?E\+\d\d", re.IGNORECASE)
_AS_A_FLOAT = re.compile(r"^(\d{4,})\.0$")
_NUMBER = re.compile(r"(?=.*[1-9１-９]).{1,64}")
_SUFFIX = re.compile(r"(?<=.)~[0-9a-f]{12}$")

_ROW_START = f'<row xmlns="{NAMESPACE}"'.encode()
#: These keys reveal nothing that the record or its repository does not.
_PUBLIC_KEY = re.compile(r"hash:[0-9a-f]+|(?:doi:10\.|oai:)[^~]+")
_DIGITS_AS_LETTERS = str.maketrans("0123456789", "ghjkmnpqrs")


def is_rounded(text: str) -> bool:
    """True if a spreadsheet has rounded this long number, as in 2.01921E+11."""
    return _ROUNDED.fullmatch(text) is not None


def key_in(text: str) -> str | None:
    """Return the key in a cell of a declared key column."""
    if text.isdigit():
        return text
    return None if is_placeholder(text) else _AS_A_FLOAT.sub(r"\1", " ".join(text.split())) or None


def number_in(text: str) -> str | None:
    """Return the key in a cell of a number column that no rule declares as the key."""
    key = key_in(text)
    return key if key and _NUMBER.fullmatch(key) and not is_rounded(key) else None


def is_derived(key: str) -> bool:
    return key.startswith(("hash:", "doi:"))


def strength_of(key: str) -> int:
    """Rank a key by how many corrections it survives: a number is above a DOI, and a DOI above a hash."""
    return 0 if key.startswith("hash:") else 1 if key.startswith("doi:") else 2


def suffixed(key: str, content: bytes) -> str:
    """Return a key for a record whose own key is taken by another record."""
    return f"{key}~{content.hex()[:12]}"


def without_suffix(key: str) -> str:
    return _SUFFIX.sub("", key)


def doi_of(record: Record) -> str | None:
    matches = (_DOI.fullmatch(value.strip()) for value in record.values("identifier"))
    return next((f"doi:{doi[1].lower()}" for doi in matches if doi), None)


def _hash(parts: list[str]) -> bytes:
    return digest_of("\x1f".join(parts).encode(errors="replace"))


def _fold(text: str) -> str:
    return "".join(unicodedata.normalize("NFKC", clean(text)).casefold().split())


def content_hash(record: Record) -> bytes:
    """Return a hash of a record's values, which does not depend on their order or markup."""
    values = [statement.term + statement.value for statement in record.statements]
    values += [problem.value for problem in record.problems]
    return _hash([*sorted(values), record.tree or ""])


def _natural_key(record: Record) -> str | None:
    if record.tree and (declared := identifier_of(record.tree)):
        return declared
    first = {statement.term: statement.value for statement in reversed(record.statements)}
    if "identifier" in first and (doi := doi_of(record)):
        return doi
    if "title" not in first:
        return None
    parts = (first["title"], first.get("creator", ""), first.get("grantor", first.get("publisher", "")))
    return "hash:" + _hash(list(map(_fold, parts))).hex()


def has_header(metadata: _Element) -> bool:
    """True if the element is part of an OAI-PMH record, whose header gives the identifier."""
    if metadata.getparent() is None:
        return False
    return any(record.find("{*}header") is not None for record in islice(metadata.iterancestors("{*}record"), 1))


class DerivedKey(NamedTuple):
    #: The key of the record, unless it declares one.
    text: str
    #: The `content_hash` of the record as read.
    content: bytes


def derive_key(record: Record, without_rules: Record | None) -> DerivedKey:
    """Derive a key from the record before normalising and, if possible, before rules, so that they change no key."""
    if without_rules and without_rules.all("title") and without_rules.all("creator"):
        record = without_rules
    content = content_hash(record)
    return DerivedKey(_natural_key(record) or f"hash:{content.hex()}", content)


def is_row(original: bytes) -> bool:
    """True if the original is a table's row, or an entry of a reference export."""
    return original.startswith(_ROW_START)


def public_name(item: Item, source: str, secret: str) -> str:
    """Return the item's identifier, or a keyed hash of it if it may be a student number.

    A hash gives a row the same name again after a restore. It has no digits, so that nobody takes it for the number.
    """
    key = item.identifier or ""
    if is_row(item.original) and not _PUBLIC_KEY.fullmatch(key):
        digest = hmac.digest(secret.encode(), f"{source}/{key}".encode(), "sha256")
        return digest[:8].hex().translate(_DIGITS_AS_LETTERS)
    return key
