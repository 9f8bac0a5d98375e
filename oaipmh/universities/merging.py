"""Merges two entries of the list of universities, and separates them again.

Sources, members and custom sets follow a merge. What was moved is kept, so that undoing a wrong merge also ends the
access of each university's members to the other's sources.
"""

import msgspec

from metadata_formats.university_list import University
from oaipmh.store import Connection, Writer, accounts, change_log, properties, serving_rules, sources, universities
from oaipmh.store.serving_rules import CustomSet
from oaipmh.store.universities import Entry


class Belongings(msgspec.Struct):
    """The names of a university's sources and members, and the custom sets that use its set."""

    sources: list[str] = []
    members: list[str] = []
    sets: list[CustomSet] = []


def _belongings(connection: Connection, university: University) -> Belongings:
    custom = serving_rules.load_custom_sets(connection).values()
    return Belongings(
        [source.name for source in sources.without_progress(connection) if source.config.university == university.code],
        [account.name for account in accounts.all_accounts(connection) if account.university == university.code],
        [each for each in custom if university.set_spec in each.uses and not each.removed],
    )


def _move(connection: Connection, moved: Belongings, old: University, new: University) -> None:
    """Give these sources and members to `new`, if they belong to `old`."""
    for source in sources.without_progress(connection) if moved.sources else ():
        if source.name in moved.sources and source.config.university == old.code:
            sources.save(connection, source, msgspec.structs.replace(source.config, university=new.code))
    for name in moved.members:
        if (account := accounts.find(connection, name)) and account.university == old.code:
            accounts.save(connection, account._replace(university=new.code))


def _set_merge(connection: Connection, university: University, into: str | None) -> None:
    entry = universities.entries(connection, [university.code]).get(university.code)
    universities.save(connection, [Entry(university, entry.origin if entry else "operator", into)])
    universities.note_change(connection)


def merge_entries(writer: Writer, old: University, new: University, is_logged: bool = True) -> None:
    """Merge one entry into another, and move its sources, its members and its custom sets there."""
    connection = writer.connection
    _set_merge(connection, old, new.code)
    moved = _belongings(connection, old)
    properties.put(connection, f"merged:{old.code}", msgspec.json.encode(moved).decode())
    _move(connection, moved, old, new)
    for each in moved.sets:
        serving_rules.save_custom_set(connection, each.replacing(old.set_spec, new.set_spec))
    if is_logged:
        change_log.add(
            writer, "universities merged", new.code, old={"university": old[:2]}, new={"university": new[:2]}
        )


def separate_entry(connection: Connection, university: University) -> None:
    """Undo the merge of an entry, and move back whatever the merge moved and nobody has changed since."""
    current = universities.require(connection, university.code)
    _set_merge(connection, university, None)
    moved = msgspec.json.decode(properties.get(connection, f"merged:{university.code}") or "{}", type=Belongings)
    _move(connection, moved, current, university)
    custom = serving_rules.load_custom_sets(connection)
    for each in moved.sets:
        restored = each._replace(title=custom[each.name].title)
        if custom[each.name] == restored.replacing(university.set_spec, current.set_spec):
            serving_rules.save_custom_set(connection, restored)
