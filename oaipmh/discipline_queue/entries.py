"""The entries of the queue, as commands and pages show them."""

from collections import Counter
from collections.abc import Iterable

import msgspec

from metadata_formats.disciplines import tree
from metadata_formats.disciplines.queue_groups import Kind
from oaipmh.discipline_queue.agreement import judge
from oaipmh.discipline_queue.thesis_groups import Thesis, read_theses
from oaipmh.store import Connection, Store, discipline_queue, sources
from oaipmh.store.discipline_queue import GroupRow
from oaipmh.store.sources import Source

_SAMPLES = 5
_PLACED_SHOWN = 4


class Sample(msgspec.Struct):
    identifier: str
    title: str


class Suggestion(msgspec.Struct):
    code: str
    name: str


class Placed(msgspec.Struct):
    code: str
    name: str
    theses: int


class Entry(msgspec.Struct):
    #: What `decide` takes: the group's id, or the identifier of a single thesis.
    group: str
    kind: Kind
    name: str
    source: str
    #: How many of its theses have no first level.
    theses: int
    #: How many more have an inferred one, which a decision replaces.
    inferred: int
    #: True if its theses are plainly not of one discipline. It then has no suggestions.
    mixed: bool
    suggestions: list[Suggestion]
    #: The commonest first levels among its theses that have one.
    placed: list[Placed]
    #: The categories that its waiting theses state, which a decision cannot overrule.
    stated_categories: list[Placed]
    samples: list[Sample]


class Page(msgspec.Struct):
    #: The served theses that wait for a first level, on all pages.
    theses: int
    groups: list[Entry]
    more: bool


def format_group_id(group_id: int) -> str:
    return f"{group_id:015x}"


def suggestions_of(codes: Iterable[str]) -> list[Suggestion]:
    return [Suggestion(code, tree()[code].name) for code in codes]


def _commonest(counts: Counter[str]) -> list[Placed]:
    return [Placed(code, tree()[code].name, count) for code, count in counts.most_common(_PLACED_SHOWN)]


def _samples(connection: Connection, group: GroupRow) -> list[Thesis]:
    """Return some waiting theses, spread over the first thousand because neighbours are often alike."""
    item_ids = discipline_queue.member_ids(connection, group.id, ["waiting"], 1000)
    return read_theses(connection, item_ids[:: max(1, len(item_ids) // _SAMPLES)][:_SAMPLES])


def _entry(connection: Connection, group: GroupRow, source: Source) -> Entry | None:
    """Return None if the group's samples have been withheld since they were indexed."""
    samples = _samples(connection, group)
    if not samples:
        return None
    is_single = group.kind == "thesis"
    name = samples[0].title if is_single else samples[0].name_of(group.id, source.progress.set_names)
    agreement = judge(connection, group, name)
    placed: Counter[str] = Counter()
    categories: Counter[str] = Counter()
    for standing, code, count in sorted(group.tally):
        if len(code) > 2:
            placed[code] += count
        elif code and standing == "waiting":
            categories[code] += count
    return Entry(
        group=samples[0].identifier if is_single else format_group_id(group.id),
        kind=group.kind,
        name=name,
        source=source.name,
        theses=group.count("waiting"),
        inferred=group.count("inferred"),
        mixed=agreement.is_mixed,
        suggestions=suggestions_of(agreement.codes),
        placed=_commonest(placed),
        stated_categories=_commonest(categories),
        samples=[Sample(thesis.identifier, thesis.title) for thesis in samples],
    )


def page(store: Store, source: str | None = None, skip: int = 0, limit: int | None = None) -> Page:
    """Return a page of the queue as it was last indexed: groups by size, then mixed groups, then single theses."""
    with store.read() as connection:
        source_id = sources.require(connection, source).id if source else None
        by_id = {known.id: known for known in sources.all_sources(connection, include_removed=True)}
        groups = discipline_queue.page(connection, source_id, skip, limit and limit + 1)
        entries = [_entry(connection, group, by_id[group.source_id]) for group in groups[:limit]]
        waiting = discipline_queue.count_waiting(connection, source_id)
    return Page(waiting, [entry for entry in entries if entry], more=len(groups) > len(entries))
