"""Loads the dump of the Research Organization Registry (schema 2) into the list of universities, piece by piece."""

import codecs
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import islice
from typing import IO, NamedTuple

import ijson
import msgspec

from metadata_formats import grantors
from metadata_formats.text import HAN, clean
from metadata_formats.university_list import (
    LOCAL,
    Name,
    Rank,
    University,
    name_key,
    shipped,
    shipped_by_key,
    shipped_by_ror,
)
from oaipmh.errors import UsageError
from oaipmh.store import Store, Writer, change_log, universities
from oaipmh.store.universities import Entry, StoredAuthority
from oaipmh.universities.merging import merge_entries

#: The number of organisations in one transaction. Harvests can write between two.
_BATCH_SIZE = 1000


class _Name(msgspec.Struct):
    value: str
    types: list[str]
    lang: str | None = None


class _Place(msgspec.Struct):
    name: str | None = None
    country_code: str | None = None
    country_name: str | None = None
    country_subdivision_name: str | None = None


class _Location(msgspec.Struct):
    geonames_details: _Place


class _Relationship(msgspec.Struct):
    type: str
    id: str


class _Organisation(msgspec.Struct):
    id: str
    names: list[_Name]
    status: str = "active"
    types: list[str] = []
    locations: list[_Location] = []
    relationships: list[_Relationship] = []


class Loaded(NamedTuple):
    organisations: int
    #: The number of local entries that were found in ROR, and merged into its entries.
    identified: int


def _open_json(file: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Return the JSON of a dump. Some zips have it in both schemas."""
    if zipfile.is_zipfile(file):
        archive = stack.enter_context(zipfile.ZipFile(file))
        names = [name for name in archive.namelist() if name.endswith(".json") and not name.startswith("__MACOSX")]
        if not names:
            raise ValueError("the zip has no JSON file")
        file = stack.enter_context(archive.open(max(names, key=lambda name: "schema_v2" in name)))
    file.seek(0)
    if file.read(3) != codecs.BOM_UTF8:
        file.seek(0)
    return file


def _read(file: IO[bytes]) -> Iterator[_Organisation]:
    count = 0
    try:
        with ExitStack() as stack:
            for item in ijson.items(_open_json(file, stack), "item", use_float=True):
                organisation = msgspec.convert(item, _Organisation)
                if not organisation.names or len(grantors.code_in(organisation.id) or "") != 9:
                    raise ValueError(f"{organisation.id[:80]!r} has no ROR id or no name")
                count += 1
                yield organisation
        if not count:
            raise ValueError("it has no list of organisations")
    except (
        ijson.JSONError,
        msgspec.ValidationError,
        ValueError,
        zipfile.BadZipFile,
        zlib.error,
        RuntimeError,
    ) as error:
        raise UsageError(
            "university.bad_dump",
            "the file is not a whole dump of ROR in schema 2, as a zip or JSON. After {count:,} organisations: {cause}",
            count=count,
            cause=str(error).partition("\n")[0][:200],
        ) from None


def _text(name: _Name) -> str:
    return clean(name.value)[: grantors.MAX_LENGTH]


def _names(code: str, organisation: _Organisation) -> list[Name]:
    """Return the names, the best first. Those of a closed organisation, or of one that does not teach, rank lower."""
    is_university = organisation.status == "active" and "education" in organisation.types
    found = []
    for name in organisation.names:
        is_label = "label" in name.types or "ror_display" in name.types
        rank = Rank.CURRENT if is_label and is_university else Rank.FORMER
        found.append(Name(code, _text(name), Rank.ACRONYM if name.types == ["acronym"] else rank))
    return sorted(found, key=lambda name: name.rank)


def _same_as(code: str, organisation: _Organisation) -> str | None:
    """Return the code of the shipped university that this is, or of the entry that replaces a withdrawn one."""
    if code in shipped_by_ror():
        return shipped_by_ror()[code]
    successors = [grantors.code_in(link.id) for link in organisation.relationships if link.type == "successor"]
    if organisation.status == "withdrawn":
        return successors[0] if len(successors) == 1 and successors != [code] else None
    if not any(location.geonames_details.country_code == "CN" for location in organisation.locations):
        return None
    labels = [name.value for name in organisation.names if {"label", "ror_display"} & set(name.types)]
    found = [name for label in [*filter(HAN.search, labels)] or labels for name in shipped_by_key(name_key(label))]
    codes = {name.code for name in found}
    return codes.pop() if len(codes) == 1 else None


def _entry(organisation: _Organisation) -> Entry:
    code, names = grantors.code_in(organisation.id) or "", organisation.names
    labels = [name for name in names if "label" in name.types]
    shown = next((name for name in names if "ror_display" in name.types), names[0])
    name = _text(next((label for label in labels if label.lang == "zh" and _is_chinese(organisation)), shown))
    english = _text(next((label for label in [shown, *labels] if label.lang == "en"), shown))
    details = organisation.locations[0].geonames_details if organisation.locations else _Place()
    parts = filter(None, (details.name, details.country_subdivision_name, details.country_name))
    university = University(
        code, name, "" if english == name else english, code, clean(", ".join(dict.fromkeys(parts)))
    )
    return Entry(university, "ror", _same_as(code, organisation))


def _is_chinese(organisation: _Organisation) -> bool:
    return any(place.geonames_details.country_code in ("CN", "TW", "HK", "MO") for place in organisation.locations)


def _save(writer: Writer, batch: list[_Organisation]) -> dict[str, str]:
    """Save a batch, and keep what operators have changed. Return the merges that are to be made, by code."""
    connection = writer.connection
    loaded = {entry.university.code: entry for entry in map(_entry, batch)}
    stored = universities.entries(connection, loaded)
    unchanged = {code for code, entry in stored.items() if entry.origin == "operator"}
    universities.save(
        connection,
        [
            entry._replace(merged_into=stored[code].merged_into if code in stored else None)
            for code, entry in loaded.items()
            if code not in unchanged
        ],
    )
    universities.remove_names(connection, list(stored), "ror")
    names = (name for each in batch for name in _names(grantors.code_in(each.id) or "", each))
    universities.add_names(connection, names, "ror")
    return {code: entry.merged_into for code, entry in loaded.items() if entry.merged_into}


def _merge(writer: Writer, code: str, into: str) -> None:
    authority = StoredAuthority(writer.connection)
    entry, new = universities.entries(writer.connection, [code])[code], authority.get(into)
    if new and not entry.merged_into and new.code != code:
        merge_entries(writer, entry.university, new, is_logged=False)
        if not new.ror_id:
            universities.save(writer.connection, [Entry(new._replace(ror_id=code), "ror")])


class _WithoutLocal(StoredAuthority):
    def named(self, key: str) -> list[Name]:
        return [name for name in super().named(key) if not name.code.startswith(LOCAL)]


def _identify_local_entries(writer: Writer) -> int:
    authority, count = _WithoutLocal(writer.connection), 0
    kept_apart = universities.kept_apart(writer.connection)
    for local in universities.local_entries(writer.connection):
        found = grantors.resolve(local.name, authority)
        if found.university and not found.is_new and (local.code, found.university.code) not in kept_apart:
            merge_entries(writer, local, found.university)
            count += 1
    return count


def load(store: Store, file: IO[bytes]) -> Loaded:
    """Add or update ROR's organisations. If this is interrupted, loading the file again finishes it."""
    organisations, count, merges = _read(file), 0, dict[str, str]()
    while batch := list(islice(organisations, _BATCH_SIZE)):
        count += len(batch)
        with store.write() as writer:
            for code, into in _save(writer, batch).items():
                if shipped(into):
                    _merge(writer, code, into)
                else:
                    # The successor may come later in the file.
                    merges[code] = into
            universities.note_change(writer.connection)
    with store.write() as writer:
        for code, into in merges.items():
            _merge(writer, code, into)
        identified = _identify_local_entries(writer)
        universities.note_change(writer.connection)
        change_log.add(writer, "ROR loaded", detail=f"{count:,}")
    return Loaded(count, identified)
