"""What a record that must stay out of view is recognised by, should it come under another identifier.

Its words are kept only as hashes, since a fingerprint outlasts a purge.
"""

import hashlib
from collections.abc import Iterable, Mapping

import msgspec
from sqlalchemy import Connection, delete, insert, select

from metadata_formats import Record, stored
from metadata_formats.matching import Marks, marks_of
from oaipmh.store import bulk
from oaipmh.store.tables import fingerprints, items


def _hashed(text: str) -> str:
    return text and hashlib.blake2b(text.encode(), digest_size=8).hexdigest()


def blinded(marks: Marks) -> Marks:
    """Comparable only with marks that are blinded too. Titles are hashes already."""
    lists = {name: sorted(map(_hashed, getattr(marks, name))) for name in ("identifiers", "author", "surnames")}
    return msgspec.structs.replace(marks, grantor="", **lists)


def of_record(record: Record) -> Marks:
    return blinded(marks_of(record))


def marks_in(content: bytes) -> Marks:
    return marks_of(stored.decode(content))


def keep(connection: Connection, contents: Mapping[int, bytes | None]) -> None:
    """By item. One that has no content any more keeps the fingerprint that it has."""
    rows = [
        {"item_id": item_id, "marks": msgspec.json.encode(blinded(marks_in(content))).decode()}
        for item_id, content in contents.items()
        if content
    ]
    if rows:
        forget(connection, [item_id for item_id, content in contents.items() if content])
        connection.execute(insert(fingerprints), rows)


def forget(connection: Connection, item_ids: list[int]) -> None:
    bulk.for_each(connection, delete(fingerprints).where(fingerprints.c.item_id.in_(bulk.EACH)), item_ids)


def of_source(connection: Connection, source_id: int) -> dict[int, Marks]:
    """By item. The subquery keeps the database from walking the source's items."""
    owner = select(items.c.source_id).where(items.c.id == fingerprints.c.item_id).scalar_subquery()
    rows = connection.execute(select(fingerprints).where(owner == source_id))
    return {row.item_id: msgspec.json.decode(row.marks, type=Marks) for row in rows}


class Watch:
    """Knows withheld records again by their title, with their author or a persistent identifier."""

    def __init__(self, fingerprints: Iterable[Marks]) -> None:
        self._keys = {key for marks in fingerprints for key in self._keys_of(marks)}

    @staticmethod
    def _keys_of(marks: Marks) -> set[tuple[int, str]]:
        return {
            (title, name) for title in marks.titles for name in (" ".join(marks.author), *marks.identifiers) if name
        }

    def __bool__(self) -> bool:
        return bool(self._keys)

    def knows(self, record: Record) -> bool:
        return bool(self._keys) and not self._keys.isdisjoint(self._keys_of(of_record(record)))
