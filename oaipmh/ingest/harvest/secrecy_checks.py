"""The secrecy checks of a harvest that look beyond a record's own metadata.

`SecretSets` withholds the members of sets whose names are secrecy marks, such as 涉密学位论文. The names of
sets are also evidence of disciplines.

`UncheckedRecords` marks records as doubtful while their source fails to give something that may hold a secrecy mark.
The doubt is a label in the record's original, so `reprocess` keeps it. A full listing adds or removes the labels.
"""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

import msgspec

from harvester import (
    AccessRefused,
    Batch,
    Client,
    HarvestError,
    IncompleteList,
    Item,
    Listing,
    PageError,
    RetryLater,
    Stopped,
    Unreachable,
)
from harvester.capabilities import has_records
from harvester.checkpoint import Checkpoint, Window
from harvester.datestamps import DAY, is_day, parse_datestamp
from harvester.errors import code_of
from harvester.resumption import is_in_set
from metadata_formats import secrecy
from metadata_formats.secrecy.oai_about import unchecked_wordings
from metadata_formats.sets import with_ancestors
from oaihub_messages import Message
from oaipmh.ingest.commit import Intake, numbered, unnumbered
from oaipmh.ingest.harvest.format_selection import is_denial, looks_withheld
from oaipmh.ingest.original_annotations import stored_versions, with_doubts, with_listed_sets
from oaipmh.ingest.reprocess import stored_pages
from oaipmh.store import Connection, doubts, items, properties, sources, withheld_lists
from oaipmh.store.bulk import chunks

_LIST_FAILURES = (AccessRefused, PageError, IncompleteList)

#: The wordings by which an operator releases the records. They are stored, and must not change.
SET_NAMES, SET_MEMBERS, OAI_DC_MARKS = "set names unknown", "set members unknown", "oai_dc unknown"
REASONS = {
    SET_NAMES: Message("unchecked.set_names", "ListSets fails, and one of their sets may be a secret one"),
    SET_MEMBERS: Message("unchecked.set_members", "the source does not say which records are in its secret set"),
    OAI_DC_MARKS: Message("unchecked.oai_dc", "the source fails to give their oai_dc, which may have a secrecy mark"),
}
#: For this long after a failure begins, stored records stay as they are.
_GRACE = 7 * DAY
#: Some sources leave thousands of sets out of ListSets. After so many readings, only a recent change brings another.
_MAX_READINGS = 10


class _Mark(msgspec.Struct, frozen=True, array_like=True, order=True):
    """A set with a secret name or, if it has an identifier, one member of such a set. Marks are stored."""

    spec: str
    name: str = ""
    identifier: str | None = None


class _State(msgspec.Struct):
    #: The marks that all affected records have, and those that only some may have after an interrupted run.
    applied: frozenset[_Mark] = frozenset()
    possible: frozenset[_Mark] = frozenset()


class SecretSets:
    """Applies new marks before the listing, and removes old ones after it, when the records are up to date."""

    def __init__(self, intake: Intake) -> None:
        self.intake, self.store, self.source = intake, intake.store, intake.source
        self._property = f"secret sets:{self.source.id}"
        with self.store.read() as connection:
            self._state = msgspec.json.decode(properties.get(connection, self._property) or "{}", type=_State)
        self._specs_of: dict[str, list[str]] = defaultdict(list)
        #: The lists that have given the members of the secret sets, by setSpec and format.
        self._lists: dict[tuple[str, str], Listing] = {}

    def apply_new_marks(self, client: Client, prefixes: Sequence[str]) -> bool:
        """Withhold new members of secret sets. Return False if a set's members are unknown, so could be any record."""
        names = self.source.progress.set_names
        secret = {spec for spec, name in names.items() if _is_secret(spec) or _is_secret(name)}
        marks, unlisted = {_Mark(spec, names[spec]) for spec in secret}, []
        # Not every repository lists a set's descendants with it.
        for spec in sorted(spec for spec in names if secret & with_ancestors([spec])):
            members, error = self._list_members(client, prefixes, spec)
            marks |= members
            if error:
                text = Message(
                    "sets.members_failed",
                    "the members of the secret set {spec} could not be listed: {cause}",
                    spec=spec,
                    cause=error,
                )
                self.intake.run.report("sets", text)
                marks.update(mark for mark in self._state.possible if mark.spec == spec and mark.identifier)
                unlisted.append(spec)
            elif not members and any(self._lists[key].state.ignores_set for key in self._lists if key[0] == spec):
                unlisted.append(spec)
        named = _members_by_headers(client, prefixes, unlisted) if unlisted else set()
        marks |= named
        for mark in marks:
            if mark.identifier:
                self._specs_of[mark.identifier].append(mark.spec)
        applied, possible = self._state.applied & marks, self._state.possible | marks
        self._save(_State(applied, possible))
        self._reprocess(marks - applied)
        self._save(_State(frozenset(marks), possible))
        return {mark.spec for mark in named}.issuperset(unlisted)

    def _list_members(
        self, client: Client, prefixes: Sequence[str], spec: str
    ) -> tuple[set[_Mark], HarvestError | None]:
        """List a set in every format, since a member may be in only one. Return an error too if some may be missing."""
        members: set[_Mark] = set()
        errors: dict[str, HarvestError] = {}
        for prefix in prefixes:
            listing = _member_list(client, prefix, spec)
            try:
                members.update(_Mark(spec, identifier=name) for name in _members(listing, spec))
            except _LIST_FAILURES as error:
                errors[prefix] = error
            else:
                self._lists[spec, prefix] = listing
        for prefix, failure in errors.items():
            if len(errors) == len(prefixes) or not _is_format_refused(client, prefix, failure):
                return members, failure
        return members, None

    @property
    def has_marks(self) -> bool:
        """True if the source has a secret set, or had one whose members are still withheld."""
        names = self.source.progress.set_names
        return bool(self._state.possible) or any(_is_secret(spec) or _is_secret(names[spec]) for spec in names)

    def remove_old_marks(self) -> None:
        self._reprocess(self._state.possible - self._state.applied)
        self._save(_State(self._state.applied, self._state.applied))

    def learn_new_members(self, arrivals: Sequence[Item]) -> None:
        """List a secret set again if a record has changed since, because that record may have joined it."""
        for (spec, prefix), earlier in self._lists.items():
            started = earlier.state.started or 0
            if any(_may_have_changed_since(item.datestamp, started) for item in arrivals if not item.deleted):
                listing = _member_list(earlier.client, prefix, spec, earlier.next_since)
                for member in _members(listing, spec):
                    self._specs_of[member].append(spec)
                self._lists[spec, prefix] = listing

    def with_secret_sets(self, item: Item) -> Item:
        """Return the record with the secret sets that list it added to its header."""
        specs = self._specs_of.get(item.identifier or "")
        return with_listed_sets(item, specs) if specs and not item.deleted else item

    def _save(self, state: _State) -> None:
        if state != self._state:
            with self.store.write() as writer:
                properties.put(writer.connection, self._property, msgspec.json.encode(state).decode())
                sources.save(writer.connection, self.source, self.source.progress)
            self._state = state

    def _reprocess(self, marks: Collection[_Mark]) -> None:
        for page in self._affected_records(marks):
            if again := [with_listed_sets(item, self._specs_of.get(unnumbered(item.identifier), ())) for item in page]:
                self.intake.take(again, again=True)

    def _affected_records(self, marks: Collection[_Mark]) -> Iterator[list[Item]]:
        counts = self.source.progress.shared_identifiers
        members = {mark.identifier for mark in marks if mark.identifier}
        names = {numbered(member, number) for member in members for number in range(1, counts.get(member, 1) + 1)}
        if renamed := {mark.spec for mark in marks if not mark.identifier}:
            for page in stored_pages(self.store, self.source):
                yield [
                    item
                    for item, _ in page
                    if item.identifier in names or any(is_in_set(item.sets, spec) for spec in renamed)
                ]
        else:
            for chunk in chunks(sorted(names), 200):
                yield list(stored_versions(self.store, self.source.id, chunk).values())


def _is_secret(text: str) -> bool:
    return secrecy.assess_name(text).result != "public"


def _may_have_changed_since(datestamp: str, start: int) -> bool:
    return (parse_datestamp(datestamp) or 0) + (DAY if is_day(datestamp) else 1) > start


def _is_format_refused(client: Client, prefix: str, error: HarvestError) -> bool:
    """True if a set's list failed because no list is given in this format, so that no record comes from it alone."""
    if code_of(error) == "cannotDisseminateFormat":
        return True
    try:
        return (isinstance(error, AccessRefused) or is_denial(error)) and not has_records(client, prefix)
    except AccessRefused:
        return True


def _members_by_headers(client: Client, prefixes: Sequence[str], specs: Sequence[str]) -> set[_Mark]:
    """Find the members of these sets in the headers of all records. If a set has none, headers may omit it."""
    members: set[_Mark] = set()
    for prefix in prefixes:
        with suppress(*_LIST_FAILURES):
            headers = (item for batch in _member_list(client, prefix, None).batches() for item in batch.present)
            members |= {
                _Mark(spec, identifier=item.identifier)
                for item in headers
                for spec in specs
                if is_in_set(item.sets, spec)
            }
    return members


def _member_list(client: Client, prefix: str, spec: str | None, since: int | None = None) -> Listing:
    window = Window(spec, start=since, verb="ListIdentifiers", purpose="census")
    start = Checkpoint([window], days_only=since is not None)
    return Listing(client, prefix, checkpoint=start.encode(), outdated=lambda _: [], offered=True)


def _members(listing: Listing, spec: str) -> Iterator[str]:
    for batch in listing.batches():
        for item in [*batch.items, *batch.present]:
            if item.identifier and not item.deleted and (not listing.state.ignores_set or is_in_set(item.sets, spec)):
                yield item.identifier
        yield from (record.identifier for record in batch.unreachable)


def learn_set_names(intake: Intake, client: Client) -> tuple[list[str] | None, bool]:
    """Add the names to the source's progress, which keeps the known ones if ListSets fails.

    Return the repository's setSpecs (None after a failure), and whether it may have names that it did not give.
    """
    progress, specs = intake.source.progress, []
    try:
        for model in client.sets(min(client.options.retries, 1) if progress.sets_failing else None):
            progress.set_names[model.setSpec] = model.setName
            specs.append(model.setSpec)
    except (Stopped, RetryLater):
        raise
    except HarvestError as error:
        problem = Message(
            "sets.names_failed", "the names of the source's sets could not all be read: {cause}", cause=error
        )
        intake.run.report("sets", problem)
        progress.sets_failing = True
        # A repository that has given names before cannot claim that it has no ListSets.
        return None, bool(progress.set_names) or not is_denial(error)
    progress.sets_failing = False
    return [spec for spec in specs if spec], False


class UncheckedRecords:
    def __init__(self, intake: Intake) -> None:
        self.store, self.source, self.run = intake.store, intake.source, intake.run
        #: By wording: when the failure began, or None once its grace period is over.
        self._failing_since = self.source.progress.unchecked
        self._released: set[str] = set()

    def set_failing(self, wording: str, is_failing: bool) -> None:
        if is_failing:
            self._failing_since.setdefault(wording, self.store.now())
        else:
            self._failing_since.pop(wording, None)

    def needs_full_listing(self) -> bool:
        """True if stored records must gain or lose a doubt. Call this after `set_failing`."""
        source, failing = self.source, self._failing_since
        with self.store.read() as connection:
            self._released = doubts.released_for_source(connection, source.id)
            is_empty = not items.page(connection, source.id, items.STORED, limit=1)
            has_ended = doubts.any_listed(connection, source.id, REASONS.keys() - failing.keys())
        overdue = [name for name, since in failing.items() if since and (is_empty or self.store.now() - since > _GRACE)]
        failing.update(dict.fromkeys(overdue))
        return (bool(overdue) and not is_empty) or (has_ended and not source.progress.full)

    def label(self, page: Batch) -> None:
        """Add the doubts to the page's records. In the grace period, a change to a stored record waits instead."""
        if not self._failing_since:
            return
        in_grace = {name for name, since in self._failing_since.items() if since} - self._released
        names = [item.identifier for item in page.items if item.identifier and self._wordings(item) & in_grace]
        stored, kept = stored_versions(self.store, self.source.id, names), []
        for item in page.items:
            wordings, old = self._wordings(item), stored.get(item.identifier or "")
            if old and (new := (wordings & in_grace).difference(*map(unchecked_wordings, old.about))):
                if old.datestamp == item.datestamp and set(item.sets) <= set(old.sets):
                    wordings -= new
                elif not looks_withheld(item):
                    page.unreachable.append(Unreachable(item.identifier or "", _waiting_change(min(new))))
                    continue
            kept.append(with_doubts(item, sorted(wordings)))
        page.items = kept

    def _wordings(self, item: Item) -> set[str]:
        if item.deleted:
            return set()
        return {name for name in self._failing_since if name != SET_NAMES or self._may_be_in_unknown_set(item)}

    def _may_be_in_unknown_set(self, item: Item) -> bool:
        """True if the header names a set of unknown name, or may omit sets: some name only the set asked for."""
        progress = self.source.progress
        if any(spec not in progress.set_names for spec in item.sets):
            return True
        return set(item.sets) <= set(self.source.config.sets or progress.listed_sets)

    def report(self) -> None:
        with self.store.read() as connection:
            counts = waiting_counts(connection, self.source.id)
        for wording, count in counts.items():
            self.run.report("unchecked", describe_waiting(self.source.name, wording, count))


class NewSets:
    """Reads the names of the sets again when a header names a new one, which may have been made during the run."""

    def __init__(self, intake: Intake, client: Client, unchecked: UncheckedRecords) -> None:
        self.intake, self.client, self.unchecked = intake, client, unchecked
        self._asked_about: set[str] = set()
        self._readings = 0

    def learn_names(self, arrivals: Sequence[Item], started: int) -> None:
        """`started` is the source's time at the start of the listing."""
        progress = self.intake.source.progress
        unknown = {spec for item in arrivals for spec in item.sets} - progress.set_names.keys() - self._asked_about
        if not unknown or progress.sets_failing:
            return
        since = int(started - self.client.options.overlap)
        recent = (item for item in arrivals if _may_have_changed_since(item.datestamp, since))
        if self._readings < _MAX_READINGS or any(unknown.intersection(item.sets) for item in recent):
            self._asked_about |= unknown
            self._readings += 1
            self.unchecked.set_failing(SET_NAMES, learn_set_names(self.intake, self.client)[1])


def waiting_counts(connection: Connection, source_id: int) -> dict[str, int]:
    """Return how many of the source's records each wording withholds."""
    rows = withheld_lists.wordings(connection, source_id, len(REASONS), among=list(REASONS))
    return {row.wording: row.records for row in rows}


def describe_waiting(source: str, wording: str, count: int) -> Message:
    return Message(
        "unchecked.waiting",
        "records withheld as doubtful: {count:,}, because {reason}. They are checked again when the source answers. "
        "To serve them now and later: `oaihub release --source {source} --wording '{wording}'`",
        count=count,
        reason=REASONS[wording],
        source=source,
        wording=wording,
    )


def _waiting_change(wording: str) -> Message:
    return Message(
        "unchecked.change_waits", "the change cannot be checked for secrecy marks yet ({wording})", wording=wording
    )
