"""Reads served theses with their groups, and the decisions on groups. A group's id is a hash of what it is."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from metadata_formats import Record, stored
from metadata_formats.amendments import Amendment
from metadata_formats.disciplines.queue_groups import Group, groups_of, is_decided, stated_codes
from metadata_formats.matching import hash_of
from oaipmh.store import Connection, amendments, discipline_queue
from oaipmh.store.discipline_queue import Standing


class SavedDecision(NamedTuple):
    source_id: int
    group: Group
    amendment: Amendment


def id_of_group(source_id: int, group: Group) -> int:
    return hash_of(f"{source_id} {group.kind} {group.key}") & (2**60 - 1)


def id_of_single(source_id: int, item_id: int) -> int:
    """Return the id of the group that is this thesis by itself."""
    return id_of_group(source_id, Group("thesis", str(item_id)))


def load_decisions(connection: Connection) -> dict[int, SavedDecision]:
    """Return the decisions for all sources by group id, oldest first."""
    decisions = {}
    for source_id, scope, key, amendment in amendments.all_by_operators(connection):
        group = Group("thesis" if scope == "record" else scope, key)
        decisions[id_of_group(source_id, group)] = SavedDecision(source_id, group, amendment)
    return decisions


class Thesis(NamedTuple):
    item_id: int
    source_id: int
    #: The identifier that we serve.
    identifier: str
    record: Record
    #: Each group with its name, by the group's id.
    groups: dict[int, tuple[Group, str]]

    @property
    def title(self) -> str:
        return next(iter(self.record.values("title")), "")

    @property
    def code(self) -> str:
        """Its first level, else its stated category, else ""."""
        levels = (s.code[:4] for s in self.record.all("discipline") if s.code and len(s.code) > 2)
        return next(levels, None) or next(iter(stated_codes(self.record)), "")

    @property
    def standing(self) -> Standing:
        if any(len(code) > 2 for code in stated_codes(self.record)):
            return "stated"
        if any(map(is_decided, self.record.statements)):
            return "decided"
        return "inferred" if len(self.code) > 2 else "waiting"

    def name_of(self, group_id: int, set_names: Mapping[str, str]) -> str:
        """Return the name of one of its groups, or "" if it has left the group."""
        if group_id not in self.groups:
            return ""
        group, name = self.groups[group_id]
        return set_names.get(name) or name if group.kind == "collection" else name


def read_theses(connection: Connection, item_ids: Sequence[int]) -> list[Thesis]:
    """Return those of these items that are served theses."""
    theses = []
    for row in discipline_queue.served_theses(connection, item_ids):
        record = stored.decode(row.content)
        named = groups_of(record, row.source_sets.split()).items()
        groups = {id_of_group(row.source_id, group): (group, name) for group, name in named}
        theses.append(Thesis(row.item_id, row.source_id, row.identifier, record, groups))
    return theses
