"""Chooses the last part of a new record's served identifier."""

import hmac
import re

from harvester import Item
from metadata_formats.files.rows import NAMESPACE

_ROW_START = f'<row xmlns="{NAMESPACE}"'.encode()
#: These keys reveal nothing that the record or its repository does not.
_PUBLIC_KEY = re.compile(r"hash:[0-9a-f]+|(?:doi:10\.|oai:)[^~]+")
_DIGITS_AS_LETTERS = str.maketrans("0123456789", "ghjkmnpqrs")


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
