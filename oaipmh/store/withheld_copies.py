"""Maintains `withheld_copies`: the records that are withheld because they are, or may be, copies of a withheld record.

A *root* is a record that is withheld for a reason of its own. Its copies are found again whenever it or one of them
changes. That happens in the same transaction, so no copy is ever served in between. A copy of a copy counts too, if at
most one link in the chain is uncertain.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, NamedTuple

from sqlalchemy import Connection, create_engine, exists, func, select

from metadata_formats.fingerprints import (
    Fingerprint,
    Shortlist,
    certainty_of_copy,
    fingerprints_of,
    latest_versions,
    lookup_keys,
)
from oaipmh.store import bulk, fingerprints
from oaipmh.store.catalogue import decisions
from oaipmh.store.doubts import doubtful_by_wording
from oaipmh.store.tables import doubts, items, metadata, records, releases, withheld_copies

Reason = Literal["classified", "suppressed", "doubtful"]


class Node(NamedTuple):
    """The facts that decide whether a record is a root, and whether it can be a copy."""

    reason: Reason | None
    has_content: bool


#: A stored record that is not a root. Only such a record is withheld as a copy.
_ORDINARY = Node(None, has_content=True)


def node_of(classified: bool, suppressed_with_copies: bool, doubtful: bool, has_content: bool) -> Node:
    if classified and (has_content or not suppressed_with_copies):
        return Node("classified", has_content)
    if suppressed_with_copies:
        return Node("suppressed", has_content)
    return Node("doubtful" if doubtful else None, has_content)


class Change(NamedTuple):
    """A record as it will be once the transaction has saved it."""

    node: Node
    content: bytes | None
    keys: Collection[int]


_IS_DOUBTFUL = exists().where(doubts.c.item_id == records.c.item_id, ~doubts.c.released)
_NODES = select(
    records.c.item_id,
    records.c.classified,
    records.c.suppressed & ~records.c.suppressed_alone,
    _IS_DOUBTFUL,
    records.c.content.is_not(None),
).where(records.c.item_id.in_(bulk.VALUES))
_CONTENTS = select(records.c.item_id, records.c.content).where(records.c.item_id.in_(bulk.VALUES))
_ANY_ROOT = select(
    exists().where(records.c.classified)
    | exists().where(records.c.suppressed)
    | exists().where(~doubts.c.released)
    | exists(withheld_copies.select())
)


class _Tables:
    """The reads and writes that finding copies needs."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection

    def has_roots(self) -> bool:
        return bool(self.connection.scalar(_ANY_ROOT))

    def nodes(self, item_ids: list[int]) -> dict[int, Node]:
        return {row.item_id: node_of(*map(bool, row[1:])) for row in bulk.for_each(self.connection, _NODES, item_ids)}

    def contents(self, item_ids: list[int]) -> dict[int, bytes | None]:
        return {row.item_id: row.content for row in bulk.for_each(self.connection, _CONTENTS, item_ids)}

    def former_fingerprints(self, item_ids: list[int]) -> dict[int, list[Fingerprint]]:
        return fingerprints.former_versions(self.connection, item_ids)

    def key_holders(self, keys: set[int]) -> Mapping[int, set[int]]:
        return fingerprints.items_by_key(self.connection, keys)

    def marked(self, item_ids: list[int]) -> set[int]:
        return doubtful_by_wording(self.connection, item_ids)

    def copies_among(self, item_ids: Collection[int]) -> set[int]:
        return withheld_among(self.connection, item_ids)

    def roots_of(self, item_ids: Collection[int]) -> set[int]:
        query = select(withheld_copies.c.copy_of).where(withheld_copies.c.item_id.in_(bulk.VALUES))
        return {row.copy_of for row in bulk.for_each(self.connection, query, list(item_ids))}

    def remove_copies(self, roots: Collection[int]) -> set[int]:
        """Remove the copies of these roots from `withheld_copies`, and return them."""
        query = select(withheld_copies.c.item_id).where(withheld_copies.c.copy_of.in_(bulk.VALUES))
        if removed := {row.item_id for row in bulk.for_each(self.connection, query, list(roots))}:
            bulk.delete(self.connection, withheld_copies.c.copy_of, list(roots))
        return removed

    def add_copies(self, rows: list[tuple[int, int, bool]]) -> None:
        bulk.insert(self.connection, withheld_copies, rows)


class DryRunTables(_Tables):
    """Keeps every write in memory, so that a dry run finds copies with the same code as a real run."""

    def __init__(self, connection: Connection) -> None:
        super().__init__(connection)
        self._last_id: int = connection.scalar(select(func.max(items.c.id))) or 0
        self._has_roots = super().has_roots()
        self._changes: dict[int, Change] = {}
        self._marked: set[int] = set()
        self._former: dict[int, list[Fingerprint]] = {}
        self._holders: defaultdict[int, list[int]] = defaultdict(list)
        #: All of `withheld_copies`, by root and by copy.
        self._copies: defaultdict[int, set[int]] = defaultdict(set)
        self._roots: defaultdict[int, set[int]] = defaultdict(set)
        self.add_copies([tuple(row) for row in connection.execute(select(withheld_copies))])

    def new_item_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def apply(self, changes: Mapping[int, Change], marked: set[int]) -> set[int]:
        """Record the changes, and return what `update_copies` would. `marked` has those with an unreleased doubt."""
        for item_id, content in self.contents(list(changes)).items():
            if versions := fingerprints.replaced_versions(content, changes[item_id].content, changes[item_id].keys):
                earlier = self.former_fingerprints([item_id]).get(item_id, [])
                self._former[item_id] = fingerprints.with_versions(earlier, versions)
        for item_id, change in changes.items():
            self._has_roots |= bool(change.node.reason)
            for key in change.keys:
                self._holders[key].append(item_id)
        self._changes |= changes
        self._marked.difference_update(changes)
        self._marked |= marked
        return _revise(self, changes)

    def _changed(self, item_ids: list[int]) -> dict[int, Change]:
        return {item_id: self._changes[item_id] for item_id in item_ids if item_id in self._changes}

    def has_roots(self) -> bool:
        return self._has_roots

    def nodes(self, item_ids: list[int]) -> dict[int, Node]:
        return super().nodes(item_ids) | {item_id: new.node for item_id, new in self._changed(item_ids).items()}

    def contents(self, item_ids: list[int]) -> dict[int, bytes | None]:
        return super().contents(item_ids) | {item_id: new.content for item_id, new in self._changed(item_ids).items()}

    def former_fingerprints(self, item_ids: list[int]) -> dict[int, list[Fingerprint]]:
        changed = {item_id: self._former[item_id] for item_id in item_ids if item_id in self._former}
        return super().former_fingerprints(item_ids) | changed

    def key_holders(self, keys: set[int]) -> Mapping[int, set[int]]:
        stored = super().key_holders(keys)
        return {key: {*stored.get(key, ()), *self._holders.get(key, ())} for key in keys}

    def marked(self, item_ids: list[int]) -> set[int]:
        unchanged = [item_id for item_id in item_ids if item_id not in self._changes]
        return super().marked(unchanged) | self._marked.intersection(item_ids)

    def copies_among(self, item_ids: Collection[int]) -> set[int]:
        return {item_id for item_id in item_ids if self._roots.get(item_id)}

    def roots_of(self, item_ids: Collection[int]) -> set[int]:
        return {root for item_id in item_ids for root in self._roots.get(item_id, ())}

    def remove_copies(self, roots: Collection[int]) -> set[int]:
        removed = set()
        for root in roots:
            for item_id in self._copies.pop(root, ()):
                self._roots[item_id].remove(root)
                removed.add(item_id)
        return removed

    def add_copies(self, rows: list[tuple[int, int, bool]]) -> None:
        for item_id, root, _ in rows:
            self._copies[root].add(item_id)
            self._roots[item_id].add(root)


class _Graph:
    """The links between records, loaded on demand. `changes` override the stored records."""

    def __init__(self, tables: _Tables, changes: Mapping[int, Change]) -> None:
        self.tables, self.connection = tables, tables.connection
        self.nodes = {item_id: change.node for item_id, change in changes.items()}
        self._contents = {item_id: change.content for item_id, change in changes.items()}
        self._keys = {item_id: set(change.keys) for item_id, change in changes.items()}
        self._former: dict[int, list[Fingerprint]] = {}
        self._versions: dict[int, list[Fingerprint]] = {}
        self._decisions: defaultdict[int, dict[int, bool]] = defaultdict(dict)

    def load_nodes(self, item_ids: Iterable[int]) -> None:
        missing = list(set(item_ids) - self.nodes.keys())
        self.nodes |= dict.fromkeys(missing, Node(None, has_content=False))
        self.nodes |= self.tables.nodes(missing)

    def _load_versions(self, item_ids: Collection[int]) -> None:
        missing = [item_id for item_id in item_ids if item_id not in self._contents]
        self._contents |= self.tables.contents(missing)
        missing = [item_id for item_id in item_ids if item_id not in self._former]
        self._former |= {item_id: [] for item_id in missing} | self.tables.former_fingerprints(missing)

    def _versions_of(self, item_id: int) -> list[Fingerprint]:
        """Return an item's fingerprints, oldest first.

        For a deleted or purged record, the last is its final version.
        """
        if item_id not in self._versions:
            content = self._contents.get(item_id)
            current = fingerprints_of(fingerprints.decode_or_empty(content)) if content else []
            self._versions[item_id] = self._former[item_id] + current
        return self._versions[item_id]

    def _keys_of(self, item_id: int) -> set[int]:
        versions = self._former[item_id] if item_id in self._keys else self._versions_of(item_id)
        return self._keys.get(item_id, set()).union(*map(lookup_keys, versions))

    def candidates(self, item_ids: Collection[int]) -> tuple[dict[int, set[int]], Mapping[int, set[int]]]:
        """Return the keys of each item, and the items that have each key. Also load the items' decisions."""
        self._load_versions(item_ids)
        keys = {item_id: self._keys_of(item_id) for item_id in item_ids}
        holders = self.tables.key_holders(set().union(*keys.values()))
        for end in (decisions.c.low, decisions.c.high):
            query = select(decisions).where(end.in_(bulk.VALUES))
            for row in bulk.for_each(self.connection, query, list(item_ids)):
                self._decisions[row.low][row.high] = self._decisions[row.high][row.low] = row.same
        return keys, holders

    def links(self, item_ids: Collection[int], to_withheld: bool) -> dict[int, dict[int, bool]]:
        """Return, for each item, the records that may be the same thesis, and whether each link is sure.

        With `to_withheld`, look among the roots and the withheld copies. Without it, look among the stored records that
        are not roots.
        """
        keys, holders = self.candidates(item_ids)
        decided = {other for item_id in item_ids for other in self._decisions.get(item_id, ())}
        others = decided.union(*(ids for ids in holders.values() if len(ids) > 1))
        self.load_nodes(others)
        if to_withheld:
            wanted = {other for other in others if self.nodes[other].reason} | self.tables.copies_among(others)
        else:
            wanted = {other for other in others if self.nodes[other] == _ORDINARY}
        self._load_versions(wanted)
        items_by_key = defaultdict(set)
        for item_id, item_keys in keys.items():
            for key in item_keys:
                items_by_key[key].add(item_id)
        pairs = {(item_id, other) for item_id in item_ids for other in wanted & self._decisions.get(item_id, {}).keys()}
        for key, ids in holders.items():
            if to_withheld:
                pairs.update(self._pairs(items_by_key[key], ids & wanted))
            else:
                pairs.update((item_id, other) for other, item_id in self._pairs(ids & wanted, items_by_key[key]))
        links: dict[int, dict[int, bool]] = {item_id: {} for item_id in item_ids}
        for item_id, other in pairs:
            if item_id != other and (sure := self._link(item_id, other)) is not None:
                links[item_id][other] = sure
        return links

    def _pairs(self, suspects: Collection[int], withheld: Collection[int]) -> Iterator[tuple[int, int]]:
        """Pair each suspect with the withheld records that it must be compared with. All of them share one key."""
        if not (suspects and withheld):
            return
        ranked = sorted(
            withheld,
            key=lambda item_id: (self.nodes[item_id] != ("classified", True), not self.nodes[item_id].reason, item_id),
        )
        shortlist = Shortlist([(item_id, version) for item_id in ranked for version in self._versions_of(item_id)])
        for suspect in suspects:
            yield from ((suspect, rival) for rival in shortlist.candidates_for(self._versions_of(suspect)))

    def _link(self, item_id: int, other: int) -> bool | None:
        """Return True for a sure copy, False for a possible one, and None otherwise.

        A match with a former version is never sure, because the identifier may then have named another work.
        """
        if (same := self._decisions.get(item_id, {}).get(other)) is not None:
            return same or None
        ours, theirs = self._versions_of(item_id), self._versions_of(other)
        if any(certainty_of_copy(a, b) == "sure" for a in latest_versions(ours) for b in latest_versions(theirs)):
            return True
        return False if any(certainty_of_copy(a, b) for a in ours for b in theirs) else None


def withheld_among(connection: Connection, item_ids: Collection[int]) -> set[int]:
    """Return those of these items that are withheld as copies."""
    query = select(withheld_copies.c.item_id).where(withheld_copies.c.item_id.in_(bulk.VALUES))
    return {row.item_id for row in bulk.for_each(connection, query, list(item_ids))}


def _released(connection: Connection, item_ids: Collection[int]) -> set[tuple[int, int]]:
    query = select(releases.c.item_id, releases.c.copy_of).where(releases.c.item_id.in_(bulk.VALUES))
    return {(row.item_id, row.copy_of) for row in bulk.for_each(connection, query, list(item_ids))}


def _find_copies(graph: _Graph, roots: Collection[int]) -> Iterator[tuple[int, int, bool]]:
    """Yield (copy, root, is sure) for every copy of these roots. All roots are searched together, to save queries."""
    links: dict[int, dict[int, bool]] = {}
    reached: dict[tuple[int, int], bool] = {}
    frontier = [(root, root, True) for root in roots]
    while frontier:
        links |= graph.links({item_id for item_id, _, _ in frontier} - links.keys(), to_withheld=False)
        released = _released(graph.connection, {other for item_id, _, _ in frontier for other in links[item_id]})
        next_frontier = []
        for item_id, root, sure_so_far in frontier:
            reason, has_content = graph.nodes[root]
            for other, is_sure in links[item_id].items():
                sure = sure_so_far and is_sure
                ignores_release = sure and reason == "classified" and has_content
                is_new = (other, root) not in reached or (sure and not reached[other, root])
                if (sure_so_far or is_sure) and is_new and (ignores_release or (other, root) not in released):
                    reached[other, root] = sure
                    next_frontier.append((other, root, sure))
        frontier = next_frontier
    for (item_id, root), sure in reached.items():
        # A source that deletes a classified record and sends the thesis again may have declassified it.
        yield item_id, root, sure and graph.nodes[root] != ("classified", False)


def update_copies(connection: Connection, changes: Mapping[int, Change]) -> set[int]:
    """Update `withheld_copies` for these changes, whose keys are stored already.

    Return each item that was or is a copy.
    """
    return _revise(_Tables(connection), changes)


def _revise(tables: _Tables, changes: Mapping[int, Change]) -> set[int]:
    changed_roots = {item_id for item_id, change in changes.items() if change.node.reason}
    if not changed_roots and not tables.has_roots():
        return set()
    graph = _Graph(tables, changes)
    arriving = [item_id for item_id, change in changes.items() if change.node == _ORDINARY]
    stale = {*changes, *tables.roots_of(changes), *_linked_roots(graph, arriving)}
    before, after = _refresh(graph, stale)
    # Where many roots are alike, a copy is linked to only a few. Once freed from those, it may match the others.
    graph.load_nodes(before)
    freed = [item_id for item_id in before - after if graph.nodes[item_id] == _ORDINARY]
    earlier, later = _refresh(graph, _linked_roots(graph, freed) - stale)
    return before | after | earlier | later


def _linked_roots(graph: _Graph, item_ids: Collection[int]) -> set[int]:
    """Return the withheld records that these items may be copies of, and the roots of those records."""
    linked = {other for links in graph.links(item_ids, to_withheld=True).values() for other in links}
    return linked | graph.tables.roots_of(linked)


def _refresh(graph: _Graph, stale: Collection[int]) -> tuple[set[int], set[int]]:
    """Find and store the copies of these records again. Return their old copies and their new ones."""
    graph.load_nodes(stale)
    before = graph.tables.remove_copies(stale)
    # A record that is doubtful only because it could not be checked does not withhold its copies.
    marked = graph.tables.marked([item_id for item_id in stale if graph.nodes[item_id].reason == "doubtful"])
    roots = [item_id for item_id in stale if item_id in marked or graph.nodes[item_id].reason not in (None, "doubtful")]
    rows = list(_find_copies(graph, roots))
    graph.tables.add_copies(rows)
    return before, {item_id for item_id, _, _ in rows}


@contextmanager
def without_store() -> Iterator[Connection]:
    """Connect to empty tables in memory, for a dry run before any store exists."""
    engine = create_engine("sqlite://")
    try:
        with engine.connect() as connection:
            metadata.create_all(connection)
            yield connection
    finally:
        engine.dispose()
