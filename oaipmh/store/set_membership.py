"""Maintains the members of each set, as rows that a list can page through, and the sizes of the sets."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from sqlalchemy import Connection, bindparam, delete, select

from metadata_formats.sets import with_ancestors
from oaipmh.store import bulk
from oaipmh.store.tables import members, set_sizes, sets

#: Every record has a source, so this ancestor set is the list of all records.
ROOT_SET = "source"
#: Before a setSpec, this names the list of the served records that have left that set. No setSpec has a space.
LEFT = "left "
#: A set, the formats in which it lists a record, and whether the record is a live member.
Membership = tuple[str, int, bool]

_IDS = select(sets.c.spec, sets.c.id).where(sets.c.spec.in_(bulk.VALUES))
_REMOVE = delete(members).where(members.c.set_id == bindparam("s"), members.c.change == bindparam("c"))


def deepest(specs: Iterable[str]) -> list[str]:
    specs = set(specs)
    return sorted(specs - with_ancestors(spec.rpartition(":")[0] for spec in specs))


def memberships(live_sets: str, live_formats: int, served_sets: str, served_formats: int) -> list[Membership]:
    """Return the sets that list a record.

    A deleted header stays in every set that ever listed it. A record that is still served moves to the `LEFT` list
    of each set that it has left, where only that set's own repository finds it.
    """
    current = with_ancestors(live_sets.split())
    former = with_ancestors(served_sets.split()) - current if served_sets != live_sets else set()
    listed = [(spec, served_formats, True) for spec in current]
    if gone_formats := served_formats & ~live_formats:
        listed += [(spec, gone_formats, False) for spec in former]
    if live_formats:
        listed += [(LEFT + spec, live_formats, False) for spec in former]
    return listed


class Changes:
    """Collects one transaction's changes of membership, and makes them in bulk."""

    def __init__(self) -> None:
        self._joining: defaultdict[Membership, list[int]] = defaultdict(list)
        self._leaving: defaultdict[Membership, list[int]] = defaultdict(list)

    def add(self, change: int, added: list[Membership]) -> None:
        for membership in added:
            self._joining[membership].append(change)

    def remove(self, change: int, removed: list[Membership]) -> None:
        for membership in removed:
            self._leaving[membership].append(change)

    def apply(self, connection: Connection) -> None:
        joining, leaving = self._joining, self._leaving
        if not (joining or leaving):
            return
        ids = _set_ids(connection, {spec for spec, _, _ in (*joining, *leaving)})
        if gone := [{"s": ids[spec], "c": change} for (spec, _, _), changes in leaving.items() for change in changes]:
            connection.execute(_REMOVE, gone)
        rows = [(ids[spec], change, formats) for (spec, formats, _), changes in joining.items() for change in changes]
        bulk.insert(connection, members, rows)
        self._count(connection, ids)

    def _count(self, connection: Connection, ids: dict[str, int]) -> None:
        listed: Counter[tuple[int, int]] = Counter()
        live: Counter[tuple[int, int]] = Counter()
        for sign, moved in ((1, self._joining), (-1, self._leaving)):
            for (spec, formats, is_live), changes in moved.items():
                listed[ids[spec], formats] += sign * len(changes)
                if is_live:
                    live[ids[spec], formats] += sign * len(changes)
        bulk.add_counts(connection, set_sizes, [(*key, difference, live[key]) for key, difference in listed.items()])


def _set_ids(connection: Connection, specs: set[str]) -> dict[str, int]:
    ids: dict[str, int] = dict(map(tuple, bulk.for_each(connection, _IDS, list(specs))))
    if new := sorted(specs - ids.keys()):
        added = {spec: number for number, spec in enumerate(new, bulk.last_id(connection, sets) + 1)}
        bulk.insert(connection, sets, [(number, spec) for spec, number in added.items()])
        ids |= added
    return ids
