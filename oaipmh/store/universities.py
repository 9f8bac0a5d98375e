"""The authority list of universities: the shipped list, and over it what ROR, operators and grantors have added."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

from sqlalchemy import Column, Connection, Index, Integer, Table, Text, select

from metadata_formats import grantors
from metadata_formats.university_list import (
    INSTITUTION,
    LOCAL,
    Name,
    Rank,
    University,
    name_key,
    shipped,
    shipped_by_key,
    shipped_by_ror,
    shipped_names,
)
from oaipmh.errors import UsageError
from oaipmh.store import bulk, properties, published
from oaipmh.store.tables import items, metadata, records

#: Who last set an entry's name, or added a further name.
Origin = Literal["ror", "operator", "grantor"]
_VERSION = "universities"
_SAMPLE_SIZE = 500

#: A shipped university has a row only once it is changed.
universities = Table(
    "universities",
    metadata,
    Column("code", Text, primary_key=True),
    Column("name", Text, nullable=False),
    Column("english", Text, nullable=False),
    Column("ror_id", Text, nullable=False),
    Column("place", Text, nullable=False),
    Column("origin", Text, nullable=False),
    Column("merged_into", Text),
    Index("universities_by_merge", "merged_into"),
)
university_names = Table(
    "university_names",
    metadata,
    Column("key", Text, primary_key=True),
    Column("code", Text, primary_key=True),
    Column("origin", Text, primary_key=True),
    Column("text", Text, nullable=False),
    Column("rank", Integer, nullable=False),
    Index("university_names_by_code", "code"),
    sqlite_with_rowid=False,
)
#: Pairs with similar names that an operator has kept apart.
distinct_universities = Table(
    "distinct_universities",
    metadata,
    Column("code", Text, primary_key=True),
    Column("other", Text, primary_key=True),
)
_row, _name = universities.c, university_names.c
_NAMES = select(_name.code, _name.text, _name.rank)
_BY_KEY = _NAMES.add_columns(_name.key).where(_name.key.in_(bulk.VALUES))
_BY_CODE = select(universities).where(_row.code.in_(bulk.VALUES))


class Entry(NamedTuple):
    university: University
    origin: Origin
    merged_into: str | None = None


def entries(connection: Connection, codes: Iterable[str]) -> dict[str, Entry]:
    """Return the stored entries that have these codes. Merges are not followed."""
    rows = bulk.for_each(connection, _BY_CODE, [code for code in codes if "\0" not in code])
    return {row.code: Entry(University._make(row[:5]), row.origin, row.merged_into) for row in rows}


def by_code(connection: Connection, codes: Iterable[str]) -> dict[str, University]:
    """Return the universities that have these codes. In public, ask only for the codes of served records."""
    wanted = list(codes)
    found = {code: university for code in wanted if (university := shipped(code))}
    return found | {code: entry.university for code, entry in entries(connection, wanted).items()}


class StoredAuthority(grantors.Authority):
    """The whole list, as one transaction sees it. It reads only the entries that are asked for."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._entries: dict[str, Entry | None] = {}
        self._names: dict[str, list[Name]] = {}

    def read_ahead(self, keys: Iterable[str]) -> None:
        """Read the names that have these keys, and their entries, with two queries for all."""
        new = {key: list(shipped_by_key(key)) for key in keys if key not in self._names}
        for row in bulk.for_each(self.connection, _BY_KEY, list(new)):
            new[row.key].append(Name._make(row[:-1]))
        self._read_entries(name.code for names in new.values() for name in names)
        self._names |= new

    def _read_entries(self, codes: Iterable[str]) -> None:
        if new := {code for code in codes if code not in self._entries}:
            self._entries |= dict.fromkeys(new) | entries(self.connection, new)

    def get(self, code: str) -> University | None:
        code = shipped_by_ror().get(code, code)
        self._read_entries([code])
        if not (entry := self._entries[code]):
            return shipped(code)
        return self.get(entry.merged_into) if entry.merged_into else entry.university

    def named(self, key: str) -> list[Name]:
        self.read_ahead([key])
        return [name._replace(code=current.code) for name in self._names[key] if (current := self.get(name.code))]


def find_or_new(connection: Connection, text: str) -> tuple[University, bool]:
    """Return the university with this name, code or ROR id, and whether it is a local entry that is not stored yet."""
    text = " ".join(text.replace("\0", "").split())
    found = grantors.resolve(text, StoredAuthority(connection))
    if found.candidates:
        choices = by_code(connection, found.candidates[:5]).values()
        raise UsageError(
            "university.ambiguous",
            "{text!r} may mean more than one university. Give a code ({choices}), or add another university first.",
            text=text,
            choices="; ".join(" ".join(filter(None, (entry.code, entry.name, entry.place))) for entry in choices),
        )
    if not found.university:
        raise _unknown(text)
    return found.university, found.is_new


def _unknown(text: str) -> UsageError:
    return UsageError(
        "university.unknown", "there is no university {text!r} in the list. Search it, or add one.", text=text[:80]
    )


def require(connection: Connection, text: str, may_add: bool = False) -> University:
    """Return the university with this name, code or ROR id. With `may_add`, an unlisted name gets a local entry."""
    university, is_new = find_or_new(connection, text)
    if is_new and not may_add:
        raise _unknown(text)
    if is_new:
        add_local(connection, [university], "operator")
    return university


def served_counts(connection: Connection) -> dict[str, int]:
    """Return the number of served records by code, for the universities that have any."""
    prefix, counts = f"{INSTITUTION}:", published.live_counts(connection)
    return {spec.removeprefix(prefix): count for spec, count in counts.items() if count and spec.startswith(prefix)}


def counts_in_source(connection: Connection, source_id: int) -> Counter[str]:
    """Return the number of records by code, among some of the source's served ones that have a university."""
    query = select(records.c.sets).join(items, items.c.id == records.c.item_id)
    query = query.where(items.c.source_id == source_id, records.c.live).limit(_SAMPLE_SIZE)
    specs = (spec.partition(":") for sets in connection.scalars(query) for spec in sets.split())
    return Counter(code for top, _, code in specs if top == INSTITUTION)


def find_public(connection: Connection, text: str) -> University | None:
    """Return the university with this name, code or ROR id, if it has a served thesis."""
    university = grantors.resolve(text.replace("\0", ""), StoredAuthority(connection)).university
    return university if university and university.code in served_counts(connection) else None


def set_names(connection: Connection, specs: Iterable[str]) -> dict[str, str]:
    """Return the names of sets. A local name may come from a thesis that is now withheld, so it needs a served one."""
    served, codes = served_counts(connection), (spec.partition(":")[2] for spec in specs)
    named = by_code(connection, (code for code in codes if code in served or not code.startswith(LOCAL)))
    return {university.set_spec: university.label for university in named.values()}


def save(connection: Connection, changed: Sequence[Entry]) -> None:
    bulk.upsert(connection, universities, [(*entry.university, entry.origin, entry.merged_into) for entry in changed])


def add_local(connection: Connection, added: Sequence[University], origin: Origin) -> None:
    """Add local entries. One that exists keeps its name."""
    bulk.insert(connection, universities, [(*university, origin, None) for university in added], skip_existing=True)
    add_names(connection, [Name(university.code, university.name, Rank.LOCAL) for university in added], "grantor")


def add_names(connection: Connection, added: Iterable[Name], origin: Origin) -> None:
    """Add names. Of one university's spellings of a name, the first is kept."""
    rows = [(key, name.code, origin, name.text, int(name.rank)) for name in added if (key := name_key(name.text))]
    bulk.insert(connection, university_names, rows, skip_existing=True)


def remove_names(connection: Connection, codes: Sequence[str], origin: Origin, text: str | None = None) -> None:
    only = [_name.key == name_key(text)] if text is not None else []
    bulk.delete(connection, _name.code, codes, _name.origin == origin, *only)


def merged_into(connection: Connection, code: str) -> list[str]:
    """Return the codes of the entries that were merged into this one, directly or not."""
    merged = connection.scalars(select(_row.code).where(_row.merged_into == code).order_by(_row.code)).all()
    return [found for direct in merged for found in (direct, *merged_into(connection, direct))]


def names_of(connection: Connection, codes: Sequence[str]) -> list[Name]:
    """Return all the names of these entries, the best first."""
    stored = map(Name._make, bulk.for_each(connection, _NAMES.where(_name.code.in_(bulk.VALUES)), codes))
    listed = (name for code in codes for name in shipped_names(code))
    return sorted([*listed, *stored], key=lambda name: (name.rank, name.text))


def names_containing(connection: Connection, key: str, limit: int) -> list[Name]:
    query = _NAMES.where(_name.key.contains(key, autoescape=True)).order_by(_name.rank, _name.key).limit(limit)
    return list(map(Name._make, connection.execute(query)))


def local_entries(connection: Connection) -> list[University]:
    """Return the local entries that are not merged."""
    query = select(*list(_row)[:5]).where(_row.code.startswith(LOCAL), _row.merged_into.is_(None))
    return sorted(map(University._make, connection.execute(query)))


def keep_apart(connection: Connection, code: str, other: str) -> None:
    bulk.insert(connection, distinct_universities, [(code, other), (other, code)], skip_existing=True)


def kept_apart(connection: Connection) -> set[tuple[str, str]]:
    return {(code, other) for code, other in connection.execute(select(distinct_universities))}


def erase_unused(connection: Connection, erased: Iterable[str], texts: Iterable[str], kept: set[str | None]) -> None:
    """Erase the entries that were made for the `erased` grantors, unless one of the other `texts` has their name."""
    erased_keys, keys = (" ".join(map(name_key, group)) for group in (erased, texts))
    needed = kept | set(connection.scalars(select(_row.merged_into).distinct()))
    made = connection.execute(select(_row.code, _row.name).where(_row.origin == "grantor")).all()
    codes = [code for code, name in made if (key := name_key(name)) in erased_keys and key not in keys]
    for column in (_name.code, _row.code):
        bulk.delete(connection, column, [code for code in codes if code not in needed])


def version(connection: Connection) -> int:
    return int(properties.get(connection, _VERSION) or 0)


def note_change(connection: Connection) -> None:
    """Record that a grantor may now mean another university, so that each source looks its grantors up again."""
    properties.put(connection, _VERSION, str(version(connection) + 1))
