"""The operators' choices of what is served: custom sets, and the exclusion of records that are not theses.

Each record is put through these rules when it is saved. When a rule changes, `set_updates` does the same for the
records that are stored already.
"""

import secrets
from collections import Counter
from collections.abc import Iterable
from graphlib import TopologicalSorter
from typing import NamedTuple

from sqlalchemy import BigInteger, Boolean, Column, Connection, Table, Text, select

from metadata_formats.sets import with_ancestors
from oaipmh.store import bulk, properties
from oaipmh.store.set_membership import ROOT_SET
from oaipmh.store.tables import metadata, sources

CUSTOM = "custom"
_THESES = "type:thesis"
#: A property: "yes" if the whole hub excludes records that are not theses.
_HUB_EXCLUDES = "exclude non-theses"
#: A property: how far the stored records have been put through changed rules. It is empty when all have been.
_UPDATE = "set update"

#: Each list of setSpecs is separated by spaces. A removed set keeps its row, because deleted headers still name it.
custom_sets = Table(
    "custom_sets",
    metadata,
    Column("name", Text, primary_key=True),
    Column("title", Text, nullable=False),
    Column("all_of", Text, nullable=False),
    Column("any_of", Text, nullable=False),
    Column("none_of", Text, nullable=False),
    Column("removed", Boolean, nullable=False),
)

#: How many records of each source are excluded. Counting the rows of `records` would be too slow for a status page.
excluded_sizes = Table(
    "excluded_sizes",
    metadata,
    Column("source", Text, primary_key=True),
    Column("records", BigInteger, nullable=False),
)

# A quotation mark within a JSON text is escaped, so only the field itself can match.
_EXCLUDING = select(sources.c.name).where(sources.c.config.contains('"exclude_non_theses":true', autoescape=True))
_CUSTOM_SETS = select(custom_sets)


class CustomSet(NamedTuple):
    name: str
    title: str = ""
    all_of: tuple[str, ...] = ()
    any_of: tuple[str, ...] = ()
    none_of: tuple[str, ...] = ()
    removed: bool = False

    @property
    def spec(self) -> str:
        return f"{CUSTOM}:{self.name}"

    @property
    def uses(self) -> tuple[str, ...]:
        return (*self.all_of, *self.any_of, *self.none_of)

    def replacing(self, old: str, new: str) -> "CustomSet":
        """Return this set with the setSpec `new` in place of `old`."""
        all_of, any_of, none_of = (
            tuple(dict.fromkeys(new if spec == old else spec for spec in specs))
            for specs in (self.all_of, self.any_of, self.none_of)
        )
        return self._replace(all_of=all_of, any_of=any_of, none_of=none_of)

    def holds(self, specs: set[str]) -> bool:
        """True if a record that is in these sets, ancestors included, belongs to this one."""
        has_any = not self.any_of or not specs.isdisjoint(self.any_of)
        return has_any and specs.issuperset(self.all_of) and specs.isdisjoint(self.none_of)


def in_order(definitions: Iterable[CustomSet]) -> list[CustomSet]:
    """Return the sets so that each comes after those that it uses. Raises `graphlib.CycleError`."""
    by_spec = {definition.spec: definition for definition in definitions}
    graph = {CUSTOM: tuple(by_spec)} | {spec: definition.uses for spec, definition in by_spec.items()}
    return [by_spec[spec] for spec in TopologicalSorter(graph).static_order() if spec in by_spec]


def without_custom(sets: str) -> str:
    """Return a record's setSpecs without the custom ones, which always come last."""
    return sets.partition(f" {CUSTOM}:")[0]


class ServingRules:
    """The rules as one transaction sees them."""

    def __init__(self, connection: Connection) -> None:
        self._custom = in_order(each for each in load_custom_sets(connection).values() if not each.removed)
        self._excluding = {f"{ROOT_SET}:{name}" for name in connection.scalars(_EXCLUDING)}
        if hub_excludes(connection):
            self._excluding.add(ROOT_SET)
        self._results: dict[str, tuple[str, bool]] = {}

    def apply(self, sets: str) -> tuple[str, bool]:
        """Return a public record's setSpecs with the right custom ones, and whether the record is excluded."""
        if not (self._custom or self._excluding):
            return without_custom(sets), False
        if sets not in self._results:
            self._results[sets] = self._decide(without_custom(sets))
        return self._results[sets]

    def _decide(self, own: str) -> tuple[str, bool]:
        specs, joined = with_ancestors(own.split()), []
        if _THESES not in specs and not specs.isdisjoint(self._excluding):
            return own, True
        for definition in self._custom:
            if definition.holds(specs):
                specs.add(definition.spec)
                joined.append(definition.spec)
        return " ".join([own, *sorted(joined)]), False


def load_custom_sets(connection: Connection) -> dict[str, CustomSet]:
    """Return the custom sets by name, the removed ones too."""
    return {
        name: CustomSet(name, title, tuple(all_of.split()), tuple(any_of.split()), tuple(none_of.split()), removed)
        for name, title, all_of, any_of, none_of, removed in sorted(map(tuple, connection.execute(_CUSTOM_SETS)))
    }


def save_custom_set(connection: Connection, definition: CustomSet) -> None:
    name, title, all_of, any_of, none_of, removed = definition
    bulk.upsert(connection, custom_sets, [(name, title, *map(" ".join, (all_of, any_of, none_of)), removed)])
    request_update(connection)


def hub_excludes(connection: Connection) -> bool:
    return properties.get(connection, _HUB_EXCLUDES) == "yes"


def save_hub_excludes(connection: Connection, excludes: bool) -> None:
    properties.put(connection, _HUB_EXCLUDES, "yes" if excludes else "no")
    request_update(connection)


def source_of(sets: str) -> str:
    """Return the name of the source among a record's setSpecs."""
    return f" {sets}".partition(f" {ROOT_SET}:")[2].partition(" ")[0]


def count_excluded(connection: Connection, differences: Counter[str]) -> None:
    bulk.add_counts(connection, excluded_sizes, [(source, added) for source, added in differences.items() if added])


def excluded_counts(connection: Connection) -> Counter[str]:
    """Count the excluded records, by the name of their source."""
    return Counter({row.source: row.records for row in connection.execute(select(excluded_sizes))})


class Update(NamedTuple):
    """An unfinished pass over the stored records."""

    #: Differs for each change of the rules, so that a pass for earlier rules cannot move this one's position.
    token: str
    #: The records up to this id follow the rules.
    after: int


def request_update(connection: Connection) -> None:
    """Start the pass again. Call it in the transaction that changes a rule, so that a kill cannot lose the request."""
    save_update(connection, Update(secrets.token_hex(8), 0))


def save_update(connection: Connection, update: Update | None) -> None:
    properties.put(connection, _UPDATE, f"{update.token} {update.after}" if update else "")


def pending_update(connection: Connection) -> Update | None:
    token, _, after = (properties.get(connection, _UPDATE) or "").partition(" ")
    return Update(token, int(after)) if token else None
