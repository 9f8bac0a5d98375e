"""Keeps `withheld_copies`: the records that are withheld because they are, or may be, copies of a withheld record.

A *root* is a record that is withheld for a reason of its own. Its copies are found again whenever it or one of them
changes, in the same transaction, so no copy is ever served in between. A copy of a copy counts too, as long as at most
one of the links is less than sure.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Literal, NamedTuple

from sqlalchemy import Connection, create_engine, delete, exists, select

from metadata_formats.fingerprints import Fingerprint, Shortlist, certainty_of_copy, fingerprint_of, lookup_keys
from oaipmh.store import bulk, fingerprints
from oaipmh.store.catalogue.tables import decisions
from oaipmh.store.doubts import with_marks
from oaipmh.store.tables import doubts, metadata, records, releases, withheld_copies

Reason = Literal["classified", "suppressed", "doubtful"]


class Node(NamedTuple):
    """What decides whether a record is a root, and whether it can be a copy."""

    reason: Reason | None
    has_content: bool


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
).where(records.c.item_id.in_(bulk.EACH))
_CONTENTS = select(records.c.item_id, records.c.content).where(records.c.item_id.in_(bulk.EACH))
_ANY_ROOT = select(
    exists().where(records.c.classified)
    | exists().where(records.c.suppressed)
    | exists().where(~doubts.c.released)
    | exists(withheld_copies.select())
)


class _Graph:
    """The links between records, read as they are needed. `changes` take the place of what is stored."""

    def __init__(self, connection: Connection, changes: Mapping[int, Change]) -> None:
        self.connection = connection
        self.nodes = {item_id: change.node for item_id, change in changes.items()}
        self._contents = {item_id: change.content for item_id, change in changes.items()}
        self._keys = {item_id: set(change.keys) for item_id, change in changes.items()}
        self._former: dict[int, list[Fingerprint]] = {}
        self._versions: dict[int, list[Fingerprint]] = {}
        self._decisions: defaultdict[int, dict[int, bool]] = defaultdict(dict)

    def load_nodes(self, item_ids: Iterable[int]) -> None:
        missing = list(set(item_ids) - self.nodes.keys())
        self.nodes |= dict.fromkeys(missing, Node(None, has_content=False))
        for row in bulk.for_each(self.connection, _NODES, missing):
            self.nodes[row.item_id] = node_of(*map(bool, row[1:]))

    def _load_versions(self, item_ids: Collection[int]) -> None:
        missing = [item_id for item_id in item_ids if item_id not in self._contents]
        self._contents |= {row.item_id: row.content for row in bulk.for_each(self.connection, _CONTENTS, missing)}
        missing = [item_id for item_id in item_ids if item_id not in self._former]
        self._former |= {item_id: [] for item_id in missing} | self._read_former(missing)

    def _read_former(self, item_ids: list[int]) -> dict[int, list[Fingerprint]]:
        return fingerprints.former(self.connection, item_ids)

    def _read_holders(self, keys: set[int]) -> Mapping[int, set[int]]:
        return fingerprints.holders(self.connection, keys)

    def _versions_of(self, item_id: int) -> list[Fingerprint]:
        """The oldest first. Of a deleted or purged record, the last is the version that it had then."""
        if item_id not in self._versions:
            content = self._contents.get(item_id)
            current = [fingerprint_of(fingerprints.record_in(content))] if content else []
            self._versions[item_id] = self._former[item_id] + current
        return self._versions[item_id]

    def _keys_of(self, item_id: int) -> set[int]:
        versions = self._former[item_id] if item_id in self._keys else self._versions_of(item_id)
        return self._keys.get(item_id, set()).union(*map(lookup_keys, versions))

    def candidates(self, item_ids: Collection[int]) -> tuple[dict[int, set[int]], Mapping[int, set[int]]]:
        """The keys of each item, and the items that hold each key. A decision ties two items as a key does."""
        self._load_versions(item_ids)
        keys = {item_id: self._keys_of(item_id) for item_id in item_ids}
        holders = self._read_holders(set().union(*keys.values()))
        for end in (decisions.c.low, decisions.c.high):
            query = select(decisions).where(end.in_(bulk.EACH))
            for row in bulk.for_each(self.connection, query, list(item_ids)):
                self._decisions[row.low][row.high] = self._decisions[row.high][row.low] = row.same
        return keys, holders

    def links(self, item_ids: Collection[int], to_withheld: bool) -> dict[int, dict[int, bool]]:
        """For each item, the records that it may be a copy of, and whether that is sure.

        They are the roots and the withheld copies, or else the stored records that are not roots.
        """
        keys, holders = self.candidates(item_ids)
        decided = {other for item_id in item_ids for other in self._decisions.get(item_id, ())}
        others = decided.union(*(ids for ids in holders.values() if len(ids) > 1))
        self.load_nodes(others)
        if to_withheld:
            wanted = {each for each in others if self.nodes[each].reason} | among(self.connection, others)
        else:
            wanted = {each for each in others if self.nodes[each] == (None, True)}
        self._load_versions(wanted)
        askers = defaultdict(set)
        for item_id, its_keys in keys.items():
            for key in its_keys:
                askers[key].add(item_id)
        pairs = {(item_id, other) for item_id in item_ids for other in wanted & self._decisions.get(item_id, {}).keys()}
        for key, ids in holders.items():
            if to_withheld:
                pairs.update(self._pairs(askers[key], ids & wanted))
            else:
                pairs.update((item_id, other) for other, item_id in self._pairs(ids & wanted, askers[key]))
        found: dict[int, dict[int, bool]] = {item_id: {} for item_id in item_ids}
        for item_id, other in pairs:
            if item_id != other and (sure := self._link(item_id, other)) is not None:
                found[item_id][other] = sure
        return found

    def _pairs(self, suspects: Collection[int], withheld: Collection[int]) -> Iterator[tuple[int, int]]:
        """Each suspect, with each of the withheld records that it is to be compared with. All have one key."""
        if not (suspects and withheld):
            return
        ranked = sorted(
            withheld, key=lambda each: (self.nodes[each] != ("classified", True), not self.nodes[each].reason, each)
        )
        shortlist = Shortlist([(each, version) for each in ranked for version in self._versions_of(each)])
        for suspect in suspects:
            yield from ((suspect, rival) for rival in shortlist.rivals_of(self._versions_of(suspect)))

    def _link(self, one: int, other: int) -> bool | None:
        """True if sure, False if possible. A former version may have been another work under the same identifier."""
        if (same := self._decisions.get(one, {}).get(other)) is not None:
            return same or None
        ours, theirs = self._versions_of(one), self._versions_of(other)
        if ours and theirs and certainty_of_copy(ours[-1], theirs[-1]) == "sure":
            return True
        return False if any(certainty_of_copy(a, b) for a in ours for b in theirs) else None


class _Draft(_Graph):
    """For changes that will not be saved, so that their keys and the versions that they replace are not stored."""

    def __init__(self, connection: Connection, changes: Mapping[int, Change]) -> None:
        super().__init__(connection, changes)
        self._changes = changes
        self._holders = defaultdict(list)
        for item_id, change in changes.items():
            for key in change.keys:
                self._holders[key].append(item_id)

    def _read_former(self, item_ids: list[int]) -> dict[int, list[Fingerprint]]:
        former = super()._read_former(item_ids)
        for row in bulk.for_each(self.connection, _CONTENTS, list(self._changes.keys() & item_ids)):
            if row.content and row.content != self._changes[row.item_id].content:
                former.setdefault(row.item_id, []).append(fingerprint_of(fingerprints.record_in(row.content)))
        return former

    def _read_holders(self, keys: set[int]) -> Mapping[int, set[int]]:
        stored = super()._read_holders(keys)
        return {key: {*stored.get(key, ()), *self._holders.get(key, ())} for key in keys}


def among(connection: Connection, item_ids: Collection[int]) -> set[int]:
    """Those of these items that are withheld as copies."""
    query = select(withheld_copies.c.item_id).where(withheld_copies.c.item_id.in_(bulk.EACH))
    return {row.item_id for row in bulk.for_each(connection, query, list(item_ids))}


def _roots_of(connection: Connection, item_ids: Collection[int]) -> set[int]:
    query = select(withheld_copies.c.copy_of).where(withheld_copies.c.item_id.in_(bulk.EACH))
    return {row.copy_of for row in bulk.for_each(connection, query, list(item_ids))}


def _copies_of(connection: Connection, roots: Collection[int]) -> set[int]:
    query = select(withheld_copies.c.item_id).where(withheld_copies.c.copy_of.in_(bulk.EACH))
    return {row.item_id for row in bulk.for_each(connection, query, list(roots))}


def _released(connection: Connection, item_ids: Collection[int]) -> set[tuple[int, int]]:
    query = select(releases.c.item_id, releases.c.copy_of).where(releases.c.item_id.in_(bulk.EACH))
    return {(row.item_id, row.copy_of) for row in bulk.for_each(connection, query, list(item_ids))}


def _spread(graph: _Graph, roots: Collection[int]) -> Iterator[tuple[int, int, bool]]:
    """Each copy of each root, and whether it is sure. All roots take each step together, to spare queries."""
    links: dict[int, dict[int, bool]] = {}
    reached: dict[tuple[int, int], bool] = {}
    frontier = [(root, root, True) for root in roots]
    while frontier:
        links |= graph.links({item_id for item_id, _, _ in frontier} - links.keys(), to_withheld=False)
        released = _released(graph.connection, {other for item_id, _, _ in frontier for other in links[item_id]})
        step = []
        for item_id, root, sure_so_far in frontier:
            reason, has_content = graph.nodes[root]
            for other, is_sure in links[item_id].items():
                sure = sure_so_far and is_sure
                is_binding = sure and reason == "classified" and has_content
                is_news = (other, root) not in reached or (sure and not reached[other, root])
                if (sure_so_far or is_sure) and is_news and (is_binding or (other, root) not in released):
                    reached[other, root] = sure
                    step.append((other, root, sure))
        frontier = step
    for (item_id, root), sure in reached.items():
        # A source that deletes a classified record and sends the thesis anew may have declassified it.
        yield item_id, root, sure and graph.nodes[root] != ("classified", False)


def revise(connection: Connection, changes: Mapping[int, Change]) -> set[int]:
    """Bring the table up to these changes, whose keys are stored already. Returns each item that was or is a copy."""
    changed_roots = {item_id for item_id, change in changes.items() if change.node.reason}
    if not changed_roots and not connection.scalar(_ANY_ROOT):
        return set()
    graph = _Graph(connection, changes)
    arriving = [item_id for item_id, change in changes.items() if change.node == (None, True)]
    stale = {*changes, *_roots_of(connection, changes), *_roots_met(graph, arriving)}
    before, after = _find_again(graph, stale)
    # A copy is tied to only a few of a crowd of roots. If those have let it go, it may be a copy of the others.
    graph.load_nodes(before)
    freed = [item_id for item_id in before - after if graph.nodes[item_id] == (None, True)]
    earlier, later = _find_again(graph, _roots_met(graph, freed) - stale)
    return before | after | earlier | later


def _roots_met(graph: _Graph, item_ids: Collection[int]) -> set[int]:
    """The withheld records that these may be copies of, and the roots of those."""
    met = {other for found in graph.links(item_ids, to_withheld=True).values() for other in found}
    return met | _roots_of(graph.connection, met)


def _find_again(graph: _Graph, stale: Collection[int]) -> tuple[set[int], set[int]]:
    """Store the copies of these records anew. Returns those that they had, and those that they have."""
    connection = graph.connection
    graph.load_nodes(stale)
    before = _copies_of(connection, stale)
    if before:
        bulk.for_each(connection, delete(withheld_copies).where(withheld_copies.c.copy_of.in_(bulk.EACH)), list(stale))
    # A record that is merely unchecked says nothing against its copies.
    marked = with_marks(connection, [item_id for item_id in stale if graph.nodes[item_id].reason == "doubtful"])
    roots = [item_id for item_id in stale if item_id in marked or graph.nodes[item_id].reason not in (None, "doubtful")]
    rows = list(_spread(graph, roots))
    bulk.insert(connection, withheld_copies, rows)
    return before, {item_id for item_id, _, _ in rows}


def foresee(connection: Connection, changes: Mapping[int, Change]) -> set[int]:
    """The items that would be withheld as copies after these changes. Nothing is written."""
    stale = {item_id for item_id, change in changes.items() if change.node.reason}
    if not stale and not connection.scalar(_ANY_ROOT):
        return set()
    graph = _Draft(connection, changes)
    for page in bulk.chunks([item_id for item_id in changes if item_id not in stale], 1000):
        stale |= _roots_met(graph, page)
    stale |= _roots_of(connection, changes)
    graph.load_nodes(stale)
    found = {item_id for item_id, _, _ in _spread(graph, [each for each in stale if graph.nodes[each].reason])}
    stored = connection.execute(select(withheld_copies.c.item_id, withheld_copies.c.copy_of))
    return found | {item_id for item_id, root in stored if root not in stale and root not in changes}


@contextmanager
def without_store() -> Iterator[Connection]:
    """Empty tables in memory, for `foresee` where there is no store yet."""
    engine = create_engine("sqlite://")
    try:
        with engine.connect() as connection:
            metadata.create_all(connection)
            yield connection
    finally:
        engine.dispose()
