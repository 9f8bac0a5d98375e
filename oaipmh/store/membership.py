"""Which sets list which records, kept as rows that a list can page through, and as running counts."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from sqlalchemy import Connection, bindparam, delete, insert, select, update

from oaipmh.store.tables import members, set_sizes, sets

#: Every record has a source, so this ancestor set is the list of all records.
EVERYTHING = "source"


def with_ancestors(specs: Iterable[str]) -> set[str]:
    return {spec.rsplit(":", cut)[0] for spec in specs for cut in range(spec.count(":") + 1)}


def deepest(specs: Iterable[str]) -> list[str]:
    specs = set(specs)
    return sorted(specs - with_ancestors(spec.rpartition(":")[0] for spec in specs))


@lru_cache(maxsize=4096)
def places(live_sets: str, live_formats: int, served_sets: str, served_formats: int) -> list[tuple[str, int, bool]]:
    """Each set that lists a record, in which formats, and whether the record is a live member of it.

    A record leaves a set in silence, but a deleted header stays wherever the record was ever served.
    """
    current = with_ancestors(live_sets.split())
    gone_formats = served_formats & ~live_formats
    former = with_ancestors(served_sets.split()) - current if gone_formats else set()
    return [(spec, served_formats, True) for spec in current] + [(spec, gone_formats, False) for spec in former]


class Moves:
    """Collects one transaction's changes of membership, and makes them in bulk."""

    def __init__(self) -> None:
        self._rows: dict[int, list[tuple[str, int, int]]] = {1: [], -1: []}
        self._listed: Counter[tuple[str, int]] = Counter()
        self._live: Counter[tuple[str, int]] = Counter()

    def note(self, sign: int, change: int, where: list[tuple[str, int, bool]]) -> None:
        for spec, formats, live in where:
            self._rows[sign].append((spec, change, formats))
            self._listed[spec, formats] += sign
            self._live[spec, formats] += sign * live

    def apply(self, connection: Connection) -> None:
        if not self._listed:
            return
        ids = _set_ids(connection, {spec for spec, _ in self._listed})
        if leaving := [{"s": ids[spec], "c": change} for spec, change, _ in self._rows[-1]]:
            key = (members.c.set_id == bindparam("s")) & (members.c.change == bindparam("c"))
            connection.execute(delete(members).where(key), leaving)
        if joining := [
            {"set_id": ids[spec], "change": change, "formats": formats} for spec, change, formats in self._rows[1]
        ]:
            connection.execute(insert(members), joining)
        self._count(connection, ids)

    def _count(self, connection: Connection, ids: dict[str, int]) -> None:
        sizes = set_sizes.c
        have = {tuple(row) for row in connection.execute(select(sizes.set_id, sizes.formats))}
        if new := {(ids[spec], formats) for spec, formats in self._listed} - have:
            rows = [{"set_id": set_id, "formats": formats, "listed": 0, "live": 0} for set_id, formats in new]
            connection.execute(insert(set_sizes), rows)
        connection.execute(
            update(set_sizes)
            .where(sizes.set_id == bindparam("s"), sizes.formats == bindparam("f"))
            .values(listed=sizes.listed + bindparam("more"), live=sizes.live + bindparam("more_live")),
            [
                {"s": ids[spec], "f": formats, "more": more, "more_live": self._live[spec, formats]}
                for (spec, formats), more in self._listed.items()
            ],
        )


def _set_ids(connection: Connection, specs: set[str]) -> dict[str, int]:
    ids = {row.spec: row.id for row in connection.execute(select(sets))}
    if new := sorted(specs - ids.keys()):
        added = {spec: number for number, spec in enumerate(new, max(ids.values(), default=0) + 1)}
        connection.execute(insert(sets), [{"id": number, "spec": spec} for spec, number in added.items()])
        ids |= added
    return ids
