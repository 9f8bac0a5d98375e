"""Plans a migration by reading the whole of the new repository. It does not write to the store."""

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
    """One row of the preview. `old` is our identifier, and `new` is the repository's."""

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
        """Yield the rows of the preview. A title is left out if it could belong to a withheld record."""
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


def _read_new(item: Item, context: Context) -> New:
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
            for item in [*(Item(unreachable.identifier) for unreachable in batch.unreachable), *batch.items]:
                if item.identifier and item.deleted:
                    news.pop(item.identifier, None)
                    deleted.add(item.identifier)
                elif item.identifier and not is_overlong(item.identifier):
                    news[item.identifier] = _read_new(item, context)
            if on_read:
                on_read(len(news), batch.total)
    return news, deleted


def _list_old(store: Store, source: Source) -> list[Old]:
    olds = []
    with store.read() as connection:
        stored_fingerprints = fingerprints.of_source(connection, source.id)
        for known, entry in rekeying.everything(connection, source.id):
            is_marked = entry is not None and (entry.suppressed or entry.classified or entry.is_withheld)
            withheld = known.state == "purged" or is_marked
            marks = stored_fingerprints[known.id].marks if withheld and known.id in stored_fingerprints else None
            if entry and entry.content:
                marks = marks_of(stored.decode(entry.content))
            olds.append(Old(known, entry.identifier if entry else None, marks, withheld))
    return olds


def _find_overwritten(store: Store, olds: list[Old], news: Mapping[str, New]) -> None:
    """Find items that an earlier harvest overwrote with another work, and match them by their original work."""
    titles = {name: set(new.marks.titles) for name, new in news.items() if new.marks}
    harvested = {
        old.known.id: old
        for old in olds
        if old.marks and not old.is_blind and titles.get(old.known.identifier, set()) & set(old.marks.titles)
    }
    with store.read() as connection:
        originals = {item_id: versions[0] for item_id, versions in fingerprints.former(connection, harvested).items()}
        entries = records.by_item(connection, list(originals))
    new_titles = set().union(*titles.values())
    lost_titles = {title for original in originals.values() for title in original.titles}
    lost_titles.update(
        title for old in olds if old.marks and old.known.id not in harvested for title in old.marks.titles
    )
    for item_id, original in originals.items():
        old, entry = harvested[item_id], entries[item_id]
        current = fingerprint_of(fingerprints.record_in(entry.content or b""))
        # Unless one of the two works has moved, this may be a correction of both title and author.
        has_moved = new_titles.intersection(original.titles) or lost_titles.intersection(current.titles)
        if has_moved and not (certainty_of_copy(original, current) or set(original.titles) & set(current.titles)):
            old.marks, old.withheld, old.is_overwritten = original.marks, entry.suppressed, True


def make_plan(store: Store, source: Source, pairs: Sequence[Pair], on_read: OnRead | None = None) -> Plan:
    """Read the new repository and match its records with ours. `source` must have its new settings."""
    try:
        news, deleted = _list_new(store, source, on_read)
    except HarvestError as error:
        raise OaihubError(f"the repository could not be read to its end, and nothing was changed: {error}") from None
    if not news:
        raise OaihubError("the repository lists no records, and nothing was changed. Check the address and the sets.")
    olds = _list_old(store, source)
    _find_overwritten(store, olds, news)
    return Plan(olds, news, deleted, match(olds, news, resolve(pairs, olds, news)))
