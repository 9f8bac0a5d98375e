"""What a migration would do, found by reading the whole of the new repository. Nothing here writes to the store."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import msgspec

from harvester import HarvestError, Item
from metadata_formats import UnreadableMetadata, is_withheld, stored
from metadata_formats.fingerprints import certainty_of_copy, fingerprint_of
from metadata_formats.matching import marks_of
from oaipmh.errors import OaihubError
from oaipmh.ingest.access import open_client
from oaipmh.ingest.format_selection import list_every_record
from oaipmh.ingest.plan import is_overlong
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.transform import Context, transform_one
from oaipmh.operations.migration.matching import Matches, New, Old, match
from oaipmh.operations.migration.pairs import Pair, resolve
from oaipmh.store import Store, fingerprints, records, rekeying
from oaipmh.store.items import STORED
from oaipmh.store.sources import Source

#: Called after each page with the number of records read, and the size that the list declared.
OnRead = Callable[[int, int | None], None]
Outcome = Literal["matched", "doubtful", "suppressed", "gone", "new"]


class Line(msgspec.Struct):
    """`old` is our identifier, `new` the repository's."""

    old: str
    new: str
    outcome: Outcome
    why: str = ""
    title: str = ""


@dataclass
class Plan:
    olds: list[Old]
    news: dict[str, New]
    #: Identifiers that the new repository lists as deleted.
    deleted: set[str]
    matches: Matches

    def lines(self) -> Iterator[Line]:
        """A title is shown only where it cannot be a withheld record's."""
        sure, suspect = self.matches.sure, self.matches.suspect

        def line(old: Old | None, new: str, outcome: Outcome, why: str = "") -> Line:
            hidden = not new or (old and old.withheld) or new in suspect or self.news[new].classified
            name = (old.served or old.known.identifier) if old else ""
            return Line(name, new, outcome, why, "" if hidden else self.news[new].title)

        for old in self.olds:
            if old.known.id in sure:
                new, why = sure[old.known.id]
                yield line(old, new, "matched", f"{why}; stays withheld" if old.withheld else why)
        yield from (line(old, new, "doubtful", why) for old, new, why in self.matches.doubtful)
        yield from (line(old, new, "suppressed", "may be this withheld record") for new, old in suspect.items())
        yield from (line(old, "", "gone", "a second copy, harvested after the move") for old in self.matches.copies)
        taken, copies = {new for new, _ in sure.values()}, {old.known.id for old in self.matches.copies}
        for old in self.olds:
            if old.known.id not in sure and old.known.id not in copies and old.known.state in STORED:
                yield line(old, "", "gone", "withheld" if old.withheld else "")
        for new, record in self.news.items():
            if new not in taken and new not in suspect:
                yield line(None, new, "new", "" if record.marks else "cannot be read")


def _read(item: Item, context: Context) -> New:
    try:
        record = transform_one(item, context).record
    except UnreadableMetadata:
        return New(item.identifier or "")
    title = " ".join("".join(record.values("title")[:1]).split())[:80]
    return New(item.identifier or "", marks_of(record), title, is_withheld(record))


def _list_new(store: Store, source: Source, on_read: OnRead | None) -> tuple[dict[str, New], set[str]]:
    config, context = source.config, Context(Reading.of(store, source), source.name, store.settings.options)
    news: dict[str, New] = {}
    deleted: set[str] = set()
    with open_client(config, store.settings, store) as client:
        for batch in list_every_record(client, config):
            for item in [*(Item(each.identifier) for each in batch.unreachable), *batch.items]:
                if item.identifier and item.deleted:
                    news.pop(item.identifier, None)
                    deleted.add(item.identifier)
                elif item.identifier and not is_overlong(item.identifier):
                    news[item.identifier] = _read(item, context)
            if on_read:
                on_read(len(news), batch.total)
    return news, deleted


def _list_old(store: Store, source: Source) -> list[Old]:
    olds = []
    with store.read() as connection:
        prints = fingerprints.of_source(connection, source.id)
        for known, entry in rekeying.everything(connection, source.id):
            is_marked = entry is not None and (entry.suppressed or entry.classified or entry.is_withheld)
            withheld = known.state == "purged" or is_marked
            marks = prints[known.id].marks if withheld and known.id in prints else None
            if entry and entry.content:
                marks = marks_of(stored.decode(entry.content))
            olds.append(Old(known, entry.identifier if entry else None, marks, withheld))
    return olds


def _recall_overwritten(store: Store, olds: list[Old], news: Mapping[str, New]) -> None:
    """Where a harvest came first and found an old identifier on another work, match the work that had it first."""
    titles = {name: set(new.marks.titles) for name, new in news.items() if new.marks}
    harvested = {
        old.known.id: old
        for old in olds
        if old.marks and not old.is_blind and titles.get(old.known.identifier, set()) & set(old.marks.titles)
    }
    with store.read() as connection:
        firsts = {item_id: versions[0] for item_id, versions in fingerprints.former(connection, harvested).items()}
        entries = records.by_item(connection, list(firsts))
    new_titles = set().union(*titles.values())
    lost_titles = {title for first in firsts.values() for title in first.titles}
    lost_titles.update(
        title for old in olds if old.marks and old.known.id not in harvested for title in old.marks.titles
    )
    for item_id, first in firsts.items():
        old, entry = harvested[item_id], entries[item_id]
        current = fingerprint_of(fingerprints.record_in(entry.content or b""))
        # Unless one of the two works has moved, this may be a correction of both title and author.
        has_moved = new_titles.intersection(first.titles) or lost_titles.intersection(current.titles)
        if has_moved and not (certainty_of_copy(first, current) or set(first.titles) & set(current.titles)):
            old.marks, old.withheld, old.is_overwritten = first.marks, entry.suppressed, True


def make_plan(store: Store, source: Source, pairs: Sequence[Pair], on_read: OnRead | None = None) -> Plan:
    """`source` has its new settings."""
    try:
        news, deleted = _list_new(store, source, on_read)
    except HarvestError as error:
        raise OaihubError(f"the repository could not be read to its end, and nothing was changed: {error}") from None
    if not news:
        raise OaihubError("the repository lists no records, and nothing was changed. Check the address and the sets.")
    olds = _list_old(store, source)
    _recall_overwritten(store, olds, news)
    return Plan(olds, news, deleted, match(olds, news, resolve(pairs, olds, news)))
