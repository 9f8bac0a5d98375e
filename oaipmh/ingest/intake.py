"""Stores a page of a source's records, with the run's counts and the checkpoint, in one transaction."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache

import msgspec

from harvester import Item, Unreachable
from harvester.address import public_url
from harvester.datestamps import is_older
from harvester.pages import digest_of
from metadata_formats import UnreadableMetadata, secrecy
from metadata_formats.screening import Screening
from oaipmh.ingest import versions
from oaipmh.ingest.provenance import origin_of
from oaipmh.ingest.public_names import public_name
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.versions import Made, Maker
from oaipmh.store import Connection, Store, Writer, facts, items, records, rejections, runs, sources
from oaipmh.store.items import STORED, Known
from oaipmh.store.records import Edit, Entry
from oaipmh.store.rejections import Rejection
from oaipmh.store.runs import Run
from oaipmh.store.sources import Source
from oaipmh.uris import served_identifier

#: In bytes. Escaping can triple it, and PostgreSQL indexes no key beyond about 2,700.
_LONGEST_IDENTIFIER = 800
_DOUBTFUL = "withheld, since it may be classified; see `oaihub doubtful`"
_COPY = "withheld, since it is or may be a copy of a withheld record; see `oaihub doubtful`"


@dataclass(slots=True)
class _Change:
    """New values for one row of `records`."""

    known: Known
    values: dict[str, object]
    rewritten: bool = False
    original: bytes | None = None
    screening: Screening | None = None
    #: What a new record is served under, if not its identifier.
    public_name: str = ""
    #: Whether the run counts it as added or updated.
    is_counted: bool = False


@dataclass
class _Page:
    run: Run
    known: dict[str, Known]
    made: Mapping[bytes, Made]
    changes: list[_Change] = field(default_factory=list)
    rejected: list[Rejection] = field(default_factory=list)
    settled: list[str] = field(default_factory=list)
    #: Each known item as it would be if this listing had only met it again.
    as_before: dict[str, Known] = field(default_factory=dict)


class Intake:
    """The caller holds the source's lock."""

    def __init__(self, store: Store, source: Source, run: Run, reading: Reading) -> None:
        self.store, self.source, self.run = store, source, run
        self.maker = Maker(reading, source.name, store.settings.options)
        #: How many versions were made here, and not ahead.
        self.made_here = 0
        self._mask_of = cache(store.format_mask)
        self._base_url = public_url(source.config.url) if source.config.url else None

    def to_make(self, arrivals: Sequence[Item], again: bool = False) -> list[bytes]:
        """The originals of which `take` is likely to need a version. Any thread may ask."""
        usable = {item.identifier: item for item in arrivals if item.identifier and not (item.deleted or item.fault)}
        with self.store.read() as connection:
            known = {} if again else items.by_identifier(connection, self.source.id, list(usable))
        return [item.original for name, item in usable.items() if not (name in known and _is_same(known[name], item))]

    def take(
        self,
        arrivals: Sequence[Item] = (),
        present: Sequence[Item] = (),
        unreachable: Sequence[Unreachable] = (),
        again: bool = False,
        made: Mapping[bytes, Made] | None = None,
    ) -> None:
        """`present`: headers of records that need no fetching. `again`: our own originals, read anew.

        `made`: versions that were made ahead, by their originals.
        """
        arrivals = [*arrivals, *(Item(each.identifier) for each in unreachable if is_overlong(each.identifier))]
        arrivals = [_unnamed(item) if is_overlong(item.identifier) else item for item in arrivals]
        present = [each for each in present if not is_overlong(each.identifier)]
        unreachable = [each for each in unreachable if not is_overlong(each.identifier)]
        names = [each.identifier for group in (arrivals, present, unreachable) for each in group if each.identifier]
        names += [_key(item) for item in arrivals if item.identifier is None]
        with self.store.read() as connection:
            known = items.by_identifier(connection, self.source.id, names)
        # Counts are made on a copy, so that a page that fails to commit is not counted.
        page = _Page(msgspec.structs.replace(self.run, problems=list(self.run.problems)), known, made or {})
        listing = self.source.progress.listing
        page.as_before = {name: msgspec.structs.replace(each, listing=listing) for name, each in known.items()}
        if purged := {name for name, each in known.items() if each.state == "purged"}:
            present += [item for item in arrivals if item.identifier in purged]
            page.run.unchanged += sum(_key(item) in purged for item in arrivals)
            arrivals = [item for item in arrivals if _key(item) not in purged]
            unreachable = [each for each in unreachable if each.identifier not in purged]
        fresh = [(item, outcome) for item in self._newest(arrivals, page) if (outcome := self._sort(item, page, again))]
        self._revise(fresh, page, again)
        for header in present:
            self._sight(header.identifier or "", page)
        for missing in unreachable:
            self._miss(missing, page)
        with self.store.write() as writer:
            self._commit(writer, page)
        for name in Run.__struct_fields__:
            setattr(self.run, name, getattr(page.run, name))

    def _newest(self, arrivals: Sequence[Item], page: _Page) -> list[Item]:
        """Of a record that one listing gives twice, the later datestamp wins, and then the later copy.

        Even one that cannot be read wins, since it may be classified.
        """
        chosen: dict[str | bytes, Item] = {}
        for item in arrivals:
            key = item.identifier or item.digest
            rival: Item | Known | None = chosen.get(key)
            if rival is None and (known := page.known.get(item.identifier or "")):
                rival = known if known.listing == self.source.progress.listing else None
            if rival is None or not is_older(item.datestamp, rival.datestamp):
                chosen[key] = item
        return list(chosen.values())

    def _sight(self, identifier: str, page: _Page, stamp_listing: bool = True) -> Known:
        known = page.known.setdefault(identifier, Known(0, self.source.id, identifier))
        if stamp_listing:
            known.listing = self.source.progress.listing
            known.state = "live" if known.state == "held" else known.state
        return known

    def _sort(self, item: Item, page: _Page, again: bool) -> Made | None:
        """Deal with what is deleted, unchanged or unreadable. What is left has a new version."""
        if item.identifier is None:
            self._reject(item, item.fault or "the record has no identifier", page)
            return None
        known = self._sight(item.identifier, page, stamp_listing=not again)
        known.datestamp = item.datestamp or known.datestamp
        page.run.repaired += bool(item.repairs)
        if item.deleted:
            self._delete(known, item, page)
        elif _is_same(known, item) and not again:
            page.run.unchanged += 1
        elif not item.fault and (made := page.made.get(item.original)):
            return made
        else:
            self.made_here += 1
            try:
                return self.maker.make(item)
            except UnreadableMetadata as error:
                self._reject(item, str(error), page)
        return None

    def _delete(self, known: Known, item: Item, page: _Page) -> None:
        page.run.deleted += known.state != "deleted"
        page.run.unchanged += known.state == "deleted"
        if known.state in STORED:
            page.changes.append(_Change(known, {"content": None, "origin": None}))
        known.state, known.digest = "deleted", item.digest or None
        page.settled.append(known.identifier)

    def _revise(self, fresh: list[tuple[Item, Made]], page: _Page, again: bool) -> None:
        ids = [page.known[item.identifier or ""].id for item, _ in fresh]
        with self.store.read() as connection:
            entries = records.by_item(connection, [each for each in ids if each])
        now = self.store.now()
        for item, made in fresh:
            version, known = made.version, page.known[item.identifier or ""]
            old = entries.get(known.id)
            had = old is not None and old.content is not None
            # A later version that we cannot read may have been classified; the old original cannot undo that.
            classified = version.classified or bool(again and old and old.classified and known.digest is None)
            rewritten = versions.reads_differently(old.content if old else None, version)
            values: dict[str, object] = {
                "content": version.content,
                "sets": version.sets,
                "formats": self._mask_of(version.prefixes),
                "classified": classified,
            }
            if self._base_url and not (again and had):
                values["origin"] = origin_of(item, made.lineage, self._base_url, now)
            if not (again and had):
                known.state, known.digest = "live", item.digest
                page.settled.append(known.identifier)
            changed = rewritten or not old or (old.sets, old.classified) != (version.sets, classified)
            name = public_name(item, self.source.name, self.store.naming_secret)
            page.changes.append(_Change(known, values, rewritten, made.packed, version.screening, name, changed))
            page.run.added += not had
            page.run.updated += had and changed
            page.run.unchanged += had and not changed
            if item.repairs:
                page.run.report("repaired", ", ".join(item.repairs), item.identifier)

    def _reject(self, item: Item, cause: str, page: _Page) -> None:
        page.run.rejected += 1
        page.run.report("rejected", cause, item.identifier)
        listing, data = self.source.progress.listing, items.pack(item.original)
        page.rejected.append(
            Rejection(self.source.id, _key(item), item.identifier, "rejected", cause, listing, self.store.now(), data)
        )
        if known := page.known.get(item.identifier or ""):
            known.digest = None
            # The last good version stays in service, unless the new one may be classified.
            if known.state in STORED and secrecy.assess_unreadable(item.original).result != "public":
                page.changes.append(_Change(known, {"classified": True}))

    def _miss(self, missing: Unreachable, page: _Page) -> None:
        self._sight(missing.identifier, page).digest = None
        page.run.unreachable += 1
        page.run.report("unreachable", missing.cause, missing.identifier)
        listing, name = self.source.progress.listing, missing.identifier
        page.rejected.append(
            Rejection(self.source.id, name, name, "unreachable", missing.cause, listing, self.store.now())
        )

    def _save_items(self, connection: Connection, page: _Page) -> None:
        met = {name: known.id for name, known in page.known.items() if known == page.as_before.get(name)}
        items.note_listed(connection, list(met.values()), self.source.progress.listing)
        items.save(connection, [known for name, known in page.known.items() if name not in met])

    def _commit(self, writer: Writer, page: _Page) -> None:
        connection, source = writer.connection, self.source
        entries = records.by_item(connection, [change.known.id for change in page.changes if change.known.id])
        self._save_items(connection, page)
        repository_id = self.store.repository_id(connection)
        new = [change for change in page.changes if change.known.id not in entries]
        wanted = [
            served_identifier(repository_id, source.name, each.public_name or each.known.identifier) for each in new
        ]
        identifiers, edits = iter(records.unused(connection, wanted)), []
        for change in page.changes:
            old = entries.get(change.known.id)
            entry = old or Entry(0, change.known.id, next(identifiers))
            edits.append(Edit(old, msgspec.structs.replace(entry, **change.values), change.rewritten, change.screening))
        if edits:
            facts.put(connection, "repository_id", repository_id)
        _note_withheld(page, edits, records.publish(writer, edits))
        originals = {change.known.id: change.original for change in page.changes if "content" in change.values}
        items.save_originals(connection, originals)
        rejections.clear(connection, source.id, page.settled)
        rejections.save(connection, source.id, page.rejected)
        sources.save(connection, source, source.progress)
        runs.save(connection, page.run)


def _note_withheld(page: _Page, edits: Sequence[Edit], further: Sequence[Edit]) -> None:
    """Count what the page withholds, and name each record that does not plainly say that it is classified."""
    for change, (old, new, *_) in zip(page.changes, edits, strict=True):
        is_news = change.is_counted or bool(old and old.live)
        if change.screening and is_news and new.is_withheld and (new.classified or not new.suppressed):
            page.run.withheld += 1
            if change.screening.doubts and not new.classified:
                page.run.report("doubtful", _DOUBTFUL, change.known.identifier)
            elif not new.classified:
                page.run.report("copy", _COPY, change.known.identifier)
    for edit in further:
        if not edit.new.live:
            page.run.report("copy", _COPY, edit.new.identifier)


def _is_same(known: Known, item: Item) -> bool:
    return known.digest == item.digest and known.state in STORED


def _key(item: Item) -> str:
    return item.identifier or items.NAMELESS + item.digest.hex()


def is_overlong(identifier: str | None) -> bool:
    return identifier is not None and len(identifier.encode()) > _LONGEST_IDENTIFIER


def _unnamed(item: Item) -> Item:
    name = item.identifier or ""
    fault = f"the identifier is longer than {_LONGEST_IDENTIFIER} bytes; it begins {name[:80]}"
    return Item(None, original=item.original, digest=digest_of(name.encode()), fault=fault)
