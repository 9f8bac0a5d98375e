"""Merges the copies that a repository gives of one identifier, in several formats and sets, into one record."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import metadata_formats
from harvester import Batch, Client, IncompleteList, Item, PageError, Unreachable
from harvester.datestamps import DAY, is_older, parse_datestamp
from harvester.listing import RecordFetcher
from harvester.resumption import is_in_set, pager_for_date
from metadata_formats import UnreadableMetadata
from oaipmh.ingest.harvest.format_selection import OAI_DC, Formats, is_empty, is_oai_dc, is_usable, looks_withheld
from oaipmh.ingest.harvest.shared_identifiers import Similarity, similarity
from oaipmh.ingest.original_annotations import (
    has_same_metadata,
    metadata_text,
    stored_versions,
    with_listed_sets,
    with_sets_and_about,
)
from oaipmh.store import Store
from oaipmh.store.sources import Source

#: The copies of one record that the lists gave, by format.
Copies = Mapping[str, Sequence[Item]]


@dataclass
class MergedBatch(Batch):
    #: Identifiers that the repository does not give, or not in the chosen format and sets.
    gone: list[str] = field(default_factory=list)
    #: Those of them that it lists in the chosen format with no metadata.
    empty: list[str] = field(default_factory=list)
    #: The format and the identifier of each record that is damaged in that format, and is taken in a poorer one.
    damaged: list[tuple[str, str]] = field(default_factory=list)


class Merger:
    """Merges the copies of records. It sends GetRecord only if the lists leave a doubt."""

    def __init__(self, store: Store, source: Source, client: Client, formats: Formats, sets: Sequence[str]) -> None:
        self.store, self.source, self.formats, self.sets = store, source, formats, sets
        self.fetcher = RecordFetcher(client)
        #: The repository's clock when the listing began.
        self.started = 0

    def merge_if_certain(self, copies: Copies, richest: Item, is_early: bool = False) -> Item | None:
        """Return the merged record if the copies are enough, without sending any request.

        `richest` is the copy in the richest format. `is_early` means that some sets have not been listed yet.
        """
        record = _RecordMerge(self, richest.identifier or "", copies, keep_sets=False)
        record.is_early = is_early
        if record.deleted_headers or any(len(_distinct(group)) > 1 for group in copies.values()):
            return None
        if record.lacks_current_oai_dc(richest):
            return None
        return record.with_sets_and_oai_dc([richest])[0]

    def merge(self, name: str, copies: Copies, unlisted: Collection[str], keep_sets: bool, result: MergedBatch) -> None:
        """Merge the copies of one record, and add the outcome to `result`.

        `unlisted` names the formats whose lists may have missed the record. `keep_sets` means that the lists of its
        sets may have missed it too.
        """
        _RecordMerge(self, name, copies, keep_sets).merge(set(unlisted), result)

    def fetch(self, names: Iterable[str], vanished: bool = False) -> MergedBatch:
        """Fetch records that no list gave. `vanished` means that a listing of all records lacked them."""
        result = MergedBatch()
        for name in names:
            record = _RecordMerge(self, name, {}, keep_sets=True)
            if record.has_left_our_sets() or (vanished and self._is_outside_sets(record.get_record(self.formats.main))):
                result.gone.append(name)
            else:
                record.merge(set(self.formats.prefixes), result)
        return result

    def _is_outside_sets(self, answer: Item | Unreachable) -> bool:
        """True if a record whose header names no set is in the list of its date, but not in that of a chosen set."""
        chosen = self.source.config.sets
        if not chosen or isinstance(answer, Unreachable) or answer.sets or answer.deleted:
            return False
        return all(self._is_listed(answer, spec) is False for spec in chosen) and bool(self._is_listed(answer, None))

    def _is_listed(self, item: Item, spec: str | None) -> bool | None:
        """True if the list of the record's date has it. None if that list cannot be read."""
        try:
            pages = pager_for_date(self.fetcher.client, "ListIdentifiers", self.formats.main, spec, item.datestamp)
            return any(header.identifier == item.identifier for page in pages for header in page.items)
        except (PageError, IncompleteList):
            return None


class _RecordMerge:
    """The merge of one record: its copies, and the answers that GetRecord has given for it."""

    def __init__(self, merger: Merger, name: str, copies: Copies, keep_sets: bool) -> None:
        self.merger, self.name, self.formats = merger, name, merger.formats
        self.in_several_sets = len(merger.sets) > 1
        self.keep_sets, self.is_early = keep_sets, False
        self.live = {prefix: [item for item in group if not item.deleted] for prefix, group in copies.items()}
        self.deleted_headers = [(prefix, item) for prefix, group in copies.items() for item in group if item.deleted]
        self.answers: dict[str, Item | Unreachable] = {}

    @cached_property
    def stored(self) -> Item | None:
        stored = stored_versions(self.merger.store, self.merger.source.id, [self.name]).get(self.name)
        return stored and with_listed_sets(stored, ())

    def get_record(self, prefix: str) -> Item | Unreachable:
        if prefix not in self.answers:
            self.answers[prefix] = self.merger.fetcher.fetch(self.name, prefix)
        return self.answers[prefix]

    def refetch(self, prefix: str) -> list[Item]:
        """Replace the list's copies in this format with GetRecord's answer, and return them."""
        answer = self.get_record(prefix)
        if isinstance(answer, Item) and not answer.deleted:
            self.keep_sets |= not self.all_live()
            answer.sets = answer.sets or _sets_of(self.live.get(prefix, []))
            self.live[prefix] = [answer]
        return self.live.get(prefix, [])

    def all_live(self) -> list[Item]:
        return [item for group in self.live.values() for item in group]

    def failure(self) -> Unreachable | None:
        return next(
            (answer for answer in self.answers.values() if isinstance(answer, Unreachable) and not answer.denied), None
        )

    def has_left_our_sets(self) -> bool:
        """True if GetRecord names sets for the record, and none is a chosen one."""
        answer, chosen = self.get_record(self.formats.main), self.merger.source.config.sets
        if isinstance(answer, Unreachable) or not (chosen and answer.sets):
            return False
        return not any(is_in_set(answer.sets, spec) for spec in chosen)

    def merge(self, unlisted: set[str], result: MergedBatch) -> None:
        if deleted_header := self._deletion():
            result.items.append(deleted_header)
            return
        main = self.formats.main
        if self.formats.named and not self.live.get(main) and self.stored:
            # Only its oai_dc has changed.
            unlisted.add(main)
        chosen = self._richest(unlisted, result)
        if chosen and self.lacks_current_oai_dc(chosen[0]):
            self.refetch(OAI_DC)
        if failure := self.failure():
            result.unreachable.append(failure)
            result.items += self._storable_despite_failure(chosen)
        elif chosen:
            result.items += self.with_sets_and_oai_dc(chosen)
        elif isinstance(answer := self.answers.get(main), Item) and answer.deleted:
            result.items.append(answer)
        elif any(map(looks_withheld, self.all_live())) and self.stored:
            # The last version that we have must not stay in service.
            result.items.append(Item(self.name, deleted=True))
        else:
            result.gone.append(self.name)
            if self.live.get(main):
                result.empty.append(self.name)

    def _deletion(self) -> Item | None:
        """Return the deleted header if the record is really deleted. Some are sent when it leaves a set or format."""
        if not self.deleted_headers:
            return None
        main, live = self.formats.main, self.all_live()
        deleted_headers = [item for _, item in self.deleted_headers]
        newest = max(deleted_headers, key=lambda item: item.datestamp)
        in_main = any(prefix == main for prefix, _ in self.deleted_headers)
        if not live and ((in_main and not self.in_several_sets) or not self.stored):
            return newest
        if not in_main and any(not is_older(item.datestamp, newest.datestamp) for item in self.live.get(main, [])):
            return None
        answer = self.get_record(main)
        if isinstance(answer, Unreachable):
            del self.answers[main]
            return None if live and not answer.denied else newest
        if answer.deleted or (not live and self.has_left_our_sets()):
            return newest
        if in_main and not (live or answer.sets) and self.stored and self.stored.sets and not self._kept_sets():
            return newest
        if not self.live.get(main):
            self.refetch(main)
        return None

    def _richest(self, unlisted: set[str], result: MergedBatch) -> list[Item]:
        """Return the versions in the richest format that has the record. A list may give several."""
        *richer, main = self.formats.wanted
        if main in unlisted and not self.live.get(main) and not self.refetch(main):
            # The main format lacks the record, so only the richest one is worth a request.
            unlisted -= set(richer[1:])
        for prefix in richer:
            listed = self.live.get(prefix, [])
            if usable := list(filter(is_usable, listed)):
                return _distinct(usable)
            if prefix in unlisted or any(map(_is_damaged, listed)) or self._would_lose_detail():
                if usable := list(filter(is_usable, self.refetch(prefix))):
                    return usable
                if any(map(_is_damaged, self.live.get(prefix, []))):
                    result.damaged.append((prefix, self.name))
        if self.formats.named:
            return _distinct([item for item in self.live.get(main, []) if main == OAI_DC or not is_empty(item)])
        return _distinct(self.live.get(main) or self.all_live()[:1])

    def _would_lose_detail(self) -> bool:
        """True if the record is stored in a rich format in which no list gave it. A list can skip a record."""
        if self.stored is None or self.stored.metadata is None or is_oai_dc(self.stored):
            return False
        given = (item.metadata.tag for item in self.all_live() if item.metadata is not None and not is_empty(item))
        return self.stored.metadata.tag not in given

    def _storable_despite_failure(self, chosen: list[Item]) -> list[Item]:
        """Return what can be stored of a record that is unreachable in one format."""
        if marked := [item for item in self.all_live() if looks_withheld(item)]:
            return marked[:1] if self.stored else []
        if chosen and not self._would_lose_detail() and not self.lacks_current_oai_dc(chosen[0]):
            return self.with_sets_and_oai_dc(chosen)
        return []

    def needs_oai_dc(self, item: Item) -> bool:
        return OAI_DC in self.formats.prefixes and not any(item is copy for copy in self.live.get(OAI_DC, []))

    def lacks_current_oai_dc(self, item: Item) -> bool:
        """True if the record's oai_dc is needed, and is missing, damaged or older than the record."""
        if not self.needs_oai_dc(item):
            return False
        is_recent = (parse_datestamp(item.datestamp) or 0) >= self.merger.started - DAY
        undamaged = (copy for copy in self.live.get(OAI_DC, []) if not _is_damaged(copy))
        return all(is_recent and is_older(copy.datestamp, item.datestamp) for copy in undamaged)

    def with_sets_and_oai_dc(self, chosen: list[Item]) -> list[Item]:
        """Return the chosen versions, each with its sets and its oai_dc added."""
        dc_copies = _distinct(self.live.get(OAI_DC, [])) if self.needs_oai_dc(chosen[0]) else []
        if damaged := [item for item in dc_copies if _is_damaged(item) and looks_withheld(item)]:
            return damaged[:1]
        # Some servers give one format whatever is asked for.
        dc_copies = [item for item in dc_copies if not any(has_same_metadata(item, copy) for copy in chosen)]
        if len(chosen) == 1 and len(dc_copies) <= 1:
            return [with_sets_and_about(chosen[0], self._sets(self.all_live()), dc_copies)]
        # The identifier may stand for several theses, and only oai_dc may have some of them.
        unmatched = [item for item in dc_copies if not any(_is_same_thesis(item, copy) for copy in chosen)]
        dc_only = unmatched if len(dc_copies) > len(chosen) and len(unmatched) < len(dc_copies) else []
        merged = []
        for item in [*chosen, *dc_only]:
            copies = [copy for copy in self.all_live() if has_same_metadata(copy, item)]
            own = [copy for copy in dc_copies if copy is not item and _is_same_thesis(copy, item)]
            merged.append(with_sets_and_about(item, self._sets(copies), own if dc_only else own + unmatched))
        return merged

    def _sets(self, copies: Sequence[Item]) -> Sequence[str]:
        """Return the sets of all the copies, since each header may name only the set that was requested."""
        specs = set(_sets_of(copies))
        if self.is_early or (self.keep_sets and self.merger.sets and (not specs or self._is_unchanged(copies))):
            specs |= self._kept_sets()
        return sorted(specs) if self.in_several_sets or specs != set(copies[0].sets) else copies[0].sets

    def _is_unchanged(self, copies: Sequence[Item]) -> bool:
        return self.stored is not None and any(item.datestamp == self.stored.datestamp for item in copies)

    def _kept_sets(self) -> set[str]:
        """Return the stored version's sets among those that we list, except any that sent a deleted header."""
        left = _sets_of([item for _, item in self.deleted_headers])
        specs = set(self.stored.sets if self.stored else ()).difference(left)
        return {
            stored_spec for stored_spec in specs if any(is_in_set([stored_spec], spec) for spec in self.merger.sets)
        }


def _sets_of(copies: Sequence[Item]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(spec for item in copies for spec in item.sets))


def _is_damaged(item: Item) -> bool:
    return bool(item.fault) and not is_empty(item)


def _distinct(copies: Sequence[Item]) -> list[Item]:
    """Return one copy of each version, the oldest version first."""
    if len(copies) < 2:
        return list(copies)
    by_text = defaultdict(list)
    for item in sorted(copies, key=lambda item: (item.datestamp, item.digest)):
        by_text[metadata_text(item)].append(item)
    return [max(group, key=lambda item: (item.datestamp, len(item.about))) for group in by_text.values()]


def _is_same_thesis(item: Item, other: Item) -> bool:
    if item.metadata is None or other.metadata is None:
        return False
    try:
        first, second = (
            metadata_formats.normalise(metadata_formats.read(root)) for root in (item.metadata, other.metadata)
        )
    except UnreadableMetadata:
        return False
    return similarity(first, second) >= Similarity.SIMILAR_TITLE
