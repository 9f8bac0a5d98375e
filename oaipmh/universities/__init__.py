"""What operators do with the list of universities: search it, and add, rename and merge its entries.

After a change, `update_records` gives the stored theses their new universities.
"""

from collections import defaultdict
from collections.abc import Sequence

import msgspec

from metadata_formats import grantors
from metadata_formats.university_list import (
    LOCAL,
    Name,
    Rank,
    University,
    name_key,
    shipped_codes,
    shipped_names,
)
from oaipmh.errors import Busy, UsageError
from oaipmh.ingest.run_recording import recorded_run, source_lock
from oaipmh.ingest.university_updates import is_due
from oaipmh.store import Connection, Store, Writer, change_log, set_updates, sources, universities
from oaipmh.store.runs import Run
from oaipmh.store.universities import Entry, StoredAuthority
from oaipmh.universities.merging import merge_entries, separate_entry

MAX_FOUND = 200


class Details(msgspec.Struct):
    code: str
    name: str
    english: str
    ror: str | None
    place: str
    #: The number of its served records. Copies of one thesis each count.
    records: int
    sources: list[str]
    other_names: list[str] = []
    #: Those of the other names that an operator has given, and can remove.
    given_names: list[str] = []
    #: The names of the entries that were merged into it, by code.
    merged: dict[str, str] = {}


def listing(connection: Connection, search: str = "") -> list[Details]:
    """Return the universities that have theses or sources, or with `search` those whose name contains it."""
    counts, owned = universities.served_counts(connection), defaultdict(list)
    for source in sources.without_progress(connection):
        if source.config.university:
            owned[source.config.university].append(source.name)
    codes = _search(connection, search) if search.strip() else [*counts, *owned]
    found = [
        Details(*entry[:3], entry.ror, entry.place, counts.get(code, 0), owned[code])
        for code, entry in universities.by_code(connection, codes).items()
    ]
    return sorted(found, key=lambda details: (-details.records, len(details.name), details.name))


def _search(connection: Connection, text: str) -> list[str]:
    authority, key = StoredAuthority(connection), name_key(text)
    found = grantors.resolve(text.replace("\0", ""), authority)
    codes = [*found.candidates, *([found.university.code] if found.university else [])]
    if key:
        codes += (code for code in shipped_codes() if any(key in name_key(name.text) for name in shipped_names(code)))
        codes += (name.code for name in universities.names_containing(connection, key, MAX_FOUND))
    return [current.code for code in list(dict.fromkeys(codes))[:MAX_FOUND] if (current := authority.get(code))]


def details_of(connection: Connection, text: str) -> Details:
    university = universities.require(connection, text)
    code, merged = university.code, universities.merged_into(connection, university.code)
    names = [name for name in universities.names_of(connection, [code, *merged]) if name.rank != Rank.SHARED]
    return Details(
        *university[:3],
        university.ror,
        university.place,
        universities.served_counts(connection).get(code, 0),
        [source.name for source in sources.without_progress(connection) if source.config.university == code],
        list(dict.fromkeys(name.text for name in names if name.text not in university[1:3])),
        [name.text for name in names if name.rank == Rank.GIVEN and name.code == code],
        {key: entry.name for key, entry in universities.by_code(connection, merged).items()},
    )


def _clean_name(text: str) -> str:
    name = " ".join(text.split())
    if not any(map(str.isalpha, name)) or len(name) > grantors.MAX_LENGTH or not name.isprintable():
        raise UsageError(
            "university.bad_name",
            "a university's name must have letters, and at most {most} characters.",
            most=grantors.MAX_LENGTH,
        )
    return name


def _holder_of(connection: Connection, name: str) -> University | None:
    """Return the university that this very name means already."""
    authority = StoredAuthority(connection)
    found = grantors.resolve(name, authority).university
    return found if found and any(known.code == found.code for known in authority.named(name_key(name))) else None


def _refuse_taken(name: str, holder: University) -> UsageError:
    return UsageError(
        "university.name_taken",
        "{name!r} already means {holder} ({code}). Change that entry, or merge the two.",
        name=name,
        holder=holder.name,
        code=holder.code,
    )


def _give_names(writer: Writer, code: str, names: Sequence[str]) -> None:
    """Let these names mean the university. A local entry that a grantor has made under one of them is merged."""
    connection = writer.connection
    for name in names:
        if (holder := _holder_of(connection, name)) and holder.code != code:
            entry = universities.entries(connection, [holder.code]).get(holder.code)
            if not entry or entry.origin != "grantor":
                raise _refuse_taken(name, holder)
            merge_entries(writer, holder, universities.require(connection, code))
        universities.add_names(connection, [Name(code, name, Rank.GIVEN)], "operator")
    universities.note_change(connection)


def _checked_code(text: str, is_ror: bool) -> str:
    code = grantors.code_in(text)
    if is_ror and not (code and code.startswith("0") and len(code) == 9):
        raise UsageError("university.bad_ror", "{text!r} is no ROR id, such as 02v51f717.", text=text[:80])
    if not is_ror and not (code and len(code) == 5):
        raise UsageError("university.bad_code", "{text!r} is no code of five digits.", text=text[:80])
    return code or ""


def add(
    store: Store, name: str, english: str = "", other_names: Sequence[str] = (), code: str = "", ror: str = ""
) -> University:
    """Add a university. Its code is the five-digit one, else its ROR id, else a local one."""
    name, english = _clean_name(name), english.strip() and _clean_name(english)
    code, ror = code and _checked_code(code, False), ror and _checked_code(ror, True)
    university = University(code or ror or grantors.local_entry(name).code, name, english, ror)
    with store.write() as writer:
        connection = writer.connection
        for taken in filter(None, (university.code, ror)):
            if holder := StoredAuthority(connection).get(taken):
                raise _refuse_taken(name if taken.startswith(LOCAL) else taken, holder)
        meanings = {text: grantors.resolve(text, StoredAuthority(connection)) for text in (name, english)}
        ambiguous = [text for text, found in meanings.items() if found.candidates and not found.may_be_college]
        universities.save(connection, [Entry(university, "operator")])
        if code and ror:
            universities.save(connection, [Entry(university._replace(code=ror), "operator", code)])
        # A name that several universities have means this one only in its own sources.
        own_names = [Name(university.code, text, Rank.ACRONYM) for text in (name, english) if text in ambiguous]
        universities.add_names(connection, own_names, "operator")
        given = [text for text in (name, english) if text and text not in ambiguous]
        _give_names(writer, university.code, [*given, *map(_clean_name, other_names)])
        change_log.add(writer, "university added", university.code, new={"name": name, "names": list(other_names)})
    return university


def edit(
    store: Store,
    text: str,
    name: str | None = None,
    english: str | None = None,
    add_names: Sequence[str] = (),
    remove_names: Sequence[str] = (),
) -> University:
    """Rename a university, or change its other names. Its code stays, and its former name still means it."""
    with store.write() as writer:
        connection = writer.connection
        old = new = universities.require(connection, text)
        given = details_of(connection, old.code).given_names
        for removed in remove_names:
            if name_key(removed) not in map(name_key, given):
                raise UsageError(
                    "university.name_not_given", "{name!r} is not a name that an operator gave it.", name=removed[:80]
                )
            universities.remove_names(connection, [old.code], "operator", removed)
        if name is not None:
            new = new._replace(name=_clean_name(name))
        if english is not None:
            new = new._replace(english=english.strip() and _clean_name(english))
        universities.save(connection, [Entry(new, "operator")] if new != old else [])
        renamed = [now for was, now in zip(old[1:3], new[1:3], strict=True) if now and name_key(now) != name_key(was)]
        _give_names(writer, old.code, [*renamed, *map(_clean_name, add_names)])
        change_log.add(
            writer,
            "university changed",
            old.code,
            old={"name": old.name, "english": old.english, "names": given},
            new={"name": new.name, "english": new.english, "names": details_of(connection, old.code).given_names},
        )
    return new


def _require_two(connection: Connection, text: str, other: str) -> tuple[University, University]:
    first, second = universities.require(connection, text), universities.require(connection, other)
    if first == second:
        raise UsageError("university.same", "both are {name} ({code}) already.", name=first.name, code=first.code)
    return first, second


def merge(store: Store, text: str, into: str) -> tuple[University, University]:
    """Merge two universities, and return the one that has gone and the one that stays.

    An official code stays in preference to a local one, and the five-digit code in preference to a ROR id.
    """
    with store.write() as writer:
        pair = _require_two(writer.connection, text, into)
        old, new = sorted(pair, key=lambda entry: (not entry.code.startswith(LOCAL), len(entry.code) == 5))
        merge_entries(writer, old, new)
    return old, new


def unmerge(store: Store, code: str) -> University:
    """Make a merged entry a university of its own again. Its sources, members and custom sets move back."""
    with store.write() as writer:
        entry = universities.entries(writer.connection, [code]).get(code)
        if not entry or not entry.merged_into:
            raise UsageError("university.not_merged", "no entry with the code {code!r} is merged.", code=code[:80])
        separate_entry(writer.connection, entry.university)
        universities.keep_apart(writer.connection, code, entry.merged_into)
        universities.remove_names(writer.connection, [entry.merged_into], "operator", entry.university.name)
        change_log.add(writer, "merge undone", code, entry.university.name, old={"university": entry.merged_into})
    return entry.university


def keep_apart(store: Store, text: str, other: str) -> None:
    """Take a pair of similar names out of the review."""
    with store.write() as writer:
        first, second = _require_two(writer.connection, text, other)
        universities.keep_apart(writer.connection, first.code, second.code)
        change_log.add(writer, "universities kept apart", first.code, f"{first.name}; {second.name}")


def update_records(store: Store) -> tuple[list[Run], list[str]]:
    """Update the theses whose university has changed.

    Returns the runs, and the names of the sources that were busy. Those are updated when their runs end.
    """
    with store.read() as connection:
        due = [source.name for source in sources.all_sources(connection) if is_due(connection, source)]
    runs, busy = [], []
    for name in due:
        try:
            with source_lock(store, name) as source, recorded_run(store, source, "reprocess") as intake:
                runs.append(intake.run)
        except Busy:
            busy.append(name)
    # A merge changes the custom sets that use the old code.
    set_updates.finish(store)
    return runs, busy
