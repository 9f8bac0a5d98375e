"""Makes one record of all that a repository gives under an identifier, in several formats and sets."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import metadata_formats
from harvester import Batch, Client, Item, PageError, Unreachable
from harvester.checkpoint import Checkpoint, Window
from harvester.datestamps import DAY, is_older, parse_datestamp
from harvester.seen import Seen
from harvester.singles import RecordFetcher
from harvester.tokens import is_in_set
from harvester.walk import Endless, Walk
from metadata_formats import UnreadableMetadata
from oaipmh.ingest.format_selection import OAI_DC, Formats, is_empty, is_oai_dc, is_usable, looks_withheld
from oaipmh.ingest.originals import has_same_metadata, metadata_text, stored_versions, with_evidence, with_listed_sets
from oaipmh.ingest.shared_identifiers import Likeness, likeness
from oaipmh.store import Store
from oaipmh.store.sources import Source

#: What the lists gave of one record, by format.
Copies = Mapping[str, Sequence[Item]]


@dataclass
class Merged(Batch):
    #: Identifiers that the repository does not give, or not in the chosen format and sets.
    gone: list[str] = field(default_factory=list)
    #: Those of them that it lists in the chosen format with no metadata.
    empty: list[str] = field(default_factory=list)
    #: The format and the identifier of each record that is damaged in that format, and is taken in a poorer one.
    damaged: list[tuple[str, str]] = field(default_factory=list)


class Merger:
    """Sends GetRecord only where the lists leave a doubt."""

    def __init__(self, store: Store, source: Source, client: Client, formats: Formats, sets: Sequence[str]) -> None:
        self.store, self.source, self.formats, self.sets = store, source, formats, sets
        self.fetcher = RecordFetcher(client)
        #: The repository's clock when the listing began.
        self.started = 0

    def if_certain(self, copies: Copies, richest: Item, is_early: bool = False) -> Item | None:
        """The record, if its `richest` version and the other copies are enough to tell. No request is sent.

        `is_early`: some of the sets are yet to be listed.
        """
        record = _Record(self, richest.identifier or "", copies, keep_sets=False)
        record.is_early = is_early
        if record.tombstones or any(len(_distinct(group)) > 1 for group in copies.values()):
            return None
        if record.needs_oai_dc(richest) and not record.has_current_oai_dc(richest):
            return None
        return record.completed([richest])[0]

    def merge(self, name: str, copies: Copies, unlisted: Collection[str], keep_sets: bool, result: Merged) -> None:
        """Add the outcome to `result`.

        `unlisted`: the formats whose lists may have missed the record. `keep_sets`: so may the lists of its sets.
        """
        _Record(self, name, copies, keep_sets).merge(set(unlisted), result)

    def fetch(self, names: Iterable[str], vanished: bool = False) -> Merged:
        """Ask for records that no list gave. `vanished`: they are stored, and a whole listing did not name them."""
        result = Merged()
        for name in names:
            record = _Record(self, name, {}, keep_sets=True)
            if record.has_left_our_sets() or (vanished and self._is_outside_sets(record.answer(self.formats.main))):
                result.gone.append(name)
            else:
                record.merge(set(self.formats.prefixes), result)
        return result

    def _is_outside_sets(self, answer: Item | Unreachable) -> bool:
        """For a header that names no set: the list of its date has the record, and that of no chosen set does."""
        chosen = self.source.config.sets
        if not chosen or isinstance(answer, Unreachable) or answer.sets or answer.deleted:
            return False
        return all(self._is_listed(answer, spec) is False for spec in chosen) and bool(self._is_listed(answer, None))

    def _is_listed(self, item: Item, spec: str | None) -> bool | None:
        """Whether the list of the record's date has it. None if that cannot be learnt."""
        if (stamp := parse_datestamp(item.datestamp)) is None:
            return None
        window = Window(spec, stamp, stamp + 1, "ListIdentifiers")
        state = Checkpoint([], days_only=len(item.datestamp) <= len("2000-01-01"))
        try:
            pages = Walk(self.fetcher.client, self.formats.main, window, state, Seen())
            return any(header.identifier == item.identifier for page in pages for header in page.items)
        except (PageError, Endless):
            return None


class _Record:
    def __init__(self, merger: Merger, name: str, copies: Copies, keep_sets: bool) -> None:
        self.merger, self.name, self.formats = merger, name, merger.formats
        self.in_several_sets = len(merger.sets) > 1
        self.keep_sets, self.is_early = keep_sets, False
        self.live = {prefix: [item for item in group if not item.deleted] for prefix, group in copies.items()}
        self.tombstones = [(prefix, item) for prefix, group in copies.items() for item in group if item.deleted]
        self.answers: dict[str, Item | Unreachable] = {}

    @cached_property
    def stored(self) -> Item | None:
        stored = stored_versions(self.merger.store, self.merger.source.id, [self.name]).get(self.name)
        return stored and with_listed_sets(stored, ())

    def answer(self, prefix: str) -> Item | Unreachable:
        if prefix not in self.answers:
            self.answers[prefix] = self.merger.fetcher.fetch(self.name, prefix)
        return self.answers[prefix]

    def ask(self, prefix: str) -> list[Item]:
        """Put GetRecord's answer in the place of what the list gave."""
        answer = self.answer(prefix)
        if isinstance(answer, Item) and not answer.deleted:
            self.keep_sets |= not self.all_live()
            answer.sets = answer.sets or _sets_of(self.live.get(prefix, []))
            self.live[prefix] = [answer]
        return self.live.get(prefix, [])

    def all_live(self) -> list[Item]:
        return [item for group in self.live.values() for item in group]

    def failure(self) -> Unreachable | None:
        return next((each for each in self.answers.values() if isinstance(each, Unreachable) and not each.denied), None)

    def has_left_our_sets(self) -> bool:
        """By GetRecord. A header that names no set at all proves nothing."""
        answer, chosen = self.answer(self.formats.main), self.merger.source.config.sets
        if isinstance(answer, Unreachable) or not (chosen and answer.sets):
            return False
        return not any(is_in_set(answer.sets, spec) for spec in chosen)

    def merge(self, unlisted: set[str], result: Merged) -> None:
        if tombstone := self._deletion():
            result.items.append(tombstone)
            return
        main = self.formats.main
        if self.formats.named and not self.live.get(main) and self.stored:
            # Only its oai_dc has changed.
            unlisted.add(main)
        chosen = self._richest(unlisted, result)
        if chosen and self.needs_oai_dc(chosen[0]) and not self.has_current_oai_dc(chosen[0]):
            self.ask(OAI_DC)
        if failure := self.failure():
            result.unreachable.append(failure)
            result.items += self._despite_failure(chosen)
        elif chosen:
            result.items += self.completed(chosen)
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
        """A repository may send a deleted header for a record that has left one set, or one format."""
        if not self.tombstones:
            return None
        main, live = self.formats.main, self.all_live()
        tombstones = [item for _, item in self.tombstones]
        newest = max(tombstones, key=lambda item: item.datestamp)
        in_main = any(prefix == main for prefix, _ in self.tombstones)
        if not live and ((in_main and not self.in_several_sets) or not self.stored):
            return newest
        if not in_main and any(not is_older(item.datestamp, newest.datestamp) for item in self.live.get(main, [])):
            return None
        answer = self.answer(main)
        if isinstance(answer, Unreachable):
            del self.answers[main]
            return None if live and not answer.denied else newest
        if answer.deleted or (not live and self.has_left_our_sets()):
            return newest
        if in_main and not (live or answer.sets) and self.stored and self.stored.sets and not self._kept_sets():
            return newest
        if not self.live.get(main):
            self.ask(main)
        return None

    def _richest(self, unlisted: set[str], result: Merged) -> list[Item]:
        """The versions in the richest format that has the record. There are several if its list gave several."""
        *richer, main = self.formats.wanted
        if main in unlisted and not self.live.get(main) and not self.ask(main):
            # It is hardly in a format between the two.
            unlisted -= set(richer[1:])
        for prefix in richer:
            listed = self.live.get(prefix, [])
            if usable := list(filter(is_usable, listed)):
                return _distinct(usable)
            if prefix in unlisted or any(map(_is_damaged, listed)) or self._would_lose_detail():
                if usable := list(filter(is_usable, self.ask(prefix))):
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

    def _despite_failure(self, chosen: list[Item]) -> list[Item]:
        """What can be stored of a record that is out of reach in one format."""
        if marked := [item for item in self.all_live() if looks_withheld(item)]:
            return marked[:1] if self.stored else []
        if chosen and not self._would_lose_detail():
            lacks_marks = self.needs_oai_dc(chosen[0]) and not self.has_current_oai_dc(chosen[0])
            return [] if lacks_marks else self.completed(chosen)
        return []

    def needs_oai_dc(self, item: Item) -> bool:
        return OAI_DC in self.formats.prefixes and not any(item is each for each in self.live.get(OAI_DC, []))

    def has_current_oai_dc(self, item: Item) -> bool:
        """False also if the record has changed since the list of oai_dc gave it."""
        is_recent = (parse_datestamp(item.datestamp) or 0) >= self.merger.started - DAY
        sound = (each for each in self.live.get(OAI_DC, []) if not _is_damaged(each))
        return any(not (is_recent and is_older(each.datestamp, item.datestamp)) for each in sound)

    def completed(self, chosen: list[Item]) -> list[Item]:
        """The chosen versions, each with its sets and its oai_dc."""
        plain = _distinct(self.live.get(OAI_DC, [])) if self.needs_oai_dc(chosen[0]) else []
        if damaged := [item for item in plain if _is_damaged(item) and looks_withheld(item)]:
            return damaged[:1]
        # Some servers give one format whatever is asked for.
        plain = [item for item in plain if not any(has_same_metadata(item, each) for each in chosen)]
        if len(chosen) == 1 and len(plain) <= 1:
            return [with_evidence(chosen[0], self._sets(self.all_live()), plain)]
        # The identifier may stand for several theses, and only oai_dc may have some of them.
        unmatched = [item for item in plain if not any(_is_same_thesis(item, each) for each in chosen)]
        further = unmatched if len(plain) > len(chosen) and len(unmatched) < len(plain) else []
        completed = []
        for item in [*chosen, *further]:
            copies = [each for each in self.all_live() if has_same_metadata(each, item)]
            own = [each for each in plain if each is not item and _is_same_thesis(each, item)]
            completed.append(with_evidence(item, self._sets(copies), own if further else own + unmatched))
        return completed

    def _sets(self, copies: Sequence[Item]) -> Sequence[str]:
        """Headers may name only the set that was asked for."""
        specs = set(_sets_of(copies))
        if self.is_early or (self.keep_sets and self.merger.sets and (not specs or self._is_unchanged(copies))):
            specs |= self._kept_sets()
        return sorted(specs) if self.in_several_sets or specs != set(copies[0].sets) else copies[0].sets

    def _is_unchanged(self, copies: Sequence[Item]) -> bool:
        return self.stored is not None and any(item.datestamp == self.stored.datestamp for item in copies)

    def _kept_sets(self) -> set[str]:
        """The listed sets in which the stored version is, without those that have sent a deleted header."""
        left = _sets_of([item for _, item in self.tombstones])
        specs = set(self.stored.sets if self.stored else ()).difference(left)
        return {each for each in specs if any(is_in_set([each], spec) for spec in self.merger.sets)}


def _sets_of(copies: Sequence[Item]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(spec for item in copies for spec in item.sets))


def _is_damaged(item: Item) -> bool:
    return bool(item.fault) and not is_empty(item)


def _distinct(copies: Sequence[Item]) -> list[Item]:
    """One copy of each version, the oldest version first."""
    if len(copies) < 2:
        return list(copies)
    by_text = defaultdict(list)
    for item in sorted(copies, key=lambda item: (item.datestamp, item.digest)):
        by_text[metadata_text(item)].append(item)
    return [max(group, key=lambda item: (item.datestamp, len(item.about))) for group in by_text.values()]


def _is_same_thesis(one: Item, other: Item) -> bool:
    if one.metadata is None or other.metadata is None:
        return False
    try:
        first, second = (
            metadata_formats.normalise(metadata_formats.read(each)) for each in (one.metadata, other.metadata)
        )
    except UnreadableMetadata:
        return False
    return likeness(first, second) >= Likeness.SIMILAR_TITLE
