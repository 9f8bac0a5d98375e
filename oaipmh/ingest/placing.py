"""The step that ends a run: infer a discipline for the source's open theses, and store it as an amendment.

Only the records of the run's own source are changed, under that source's lock. The store has one model, which has a
lock of its own. Runs that end together load, train and save it once.
It needs numpy, so it is imported only when a source has open theses.
"""

from array import array
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextvars import Context, copy_context
from functools import cache
from heapq import merge
from itertools import groupby
from typing import TYPE_CHECKING, NamedTuple
from weakref import WeakKeyDictionary

import msgspec

from harvester.responses import digest_of
from metadata_formats import Record, reading_version
from metadata_formats.amendments import Amendment
from metadata_formats.disciplines import is_inferred
from metadata_formats.disciplines.inference import Inference, Thesis
from metadata_formats.disciplines.placing import (
    POOLING_TERMS,
    amendment_for,
    describe,
    earlier_answer,
    is_open,
    is_weighed_upstream,
    states_first_level,
)
from metadata_formats.stored import pack, unpack
from metadata_formats.theses.amending import with_inferred, without_inferred
from oaipmh.errors import OaihubError
from oaipmh.ingest.batching import Batches
from oaipmh.ingest.transform import encode_record
from oaipmh.store import (
    Connection,
    Store,
    amendments,
    backend,
    discipline_queue,
    fingerprints,
    items,
    open_theses,
    placing,
    published,
    records,
    sources,
)
from oaipmh.store.bulk import chunks
from oaipmh.store.open_theses import OpenThesis
from oaipmh.store.placing import ModelState, ThesisRow
from oaipmh.store.sources import Source

if TYPE_CHECKING:
    from metadata_formats.disciplines.inference.accuracy import Accuracy
    from metadata_formats.disciplines.inference.model import Model

#: A thesis is pooled with those of its own batch and of earlier ones.
BATCH_SIZE = 10_000
_PAGE_SIZE = 500
#: About so many theses are read for training, and for measuring accuracy.
SAMPLE_SIZE = 12_000
#: The model is trained again when this share of the store has changed. Likewise a source is inferred again.
_STALE_SHARE = 0.2
#: A decision reaches a collection's other open theses if they are at most so many times the decided ones.
_NEIGHBOURS_PER_DECIDED = 50
#: In seconds. The first placing of a large source holds the model's lock for minutes.
_MODEL_WAIT = 3600
_MIN_TESTED = 20
#: Sources that wait for the model use it together, up to about so many theses.
_SHARED_SIZE = 50_000

_accuracies: WeakKeyDictionary[Store, dict[str | None, tuple[int, "Accuracy | None"]]] = WeakKeyDictionary()


class _Candidate(NamedTuple):
    """A thesis with what is stored of its last placing."""

    row: ThesisRow
    thesis: Thesis
    #: None unless the thesis is open. It has no answer yet.
    listing: OpenThesis | None
    old_listing: OpenThesis | None
    old_amendment: Amendment | None
    #: The stored content has the old amendment. It has not if inference was off when it was stored.
    is_amended: bool
    #: The record itself has an inferred discipline, from its votes or from an oaihub upstream.
    is_inferred_otherwise: bool
    #: It has changed, and no earlier run has reported it as inferred.
    is_new: bool


def place(store: Store, source: Source, with_neighbours: bool = False) -> int:
    """Place the theses that have changed, and return how many of them have an inferred discipline.

    The caller holds the source's lock. `with_neighbours` adds the open theses that share an advisor or a collection
    with a changed one.
    """
    with store.read() as connection:
        change, counts = placing.last_change(connection), placing.backlog_counts(connection, source.id)
        if not counts:
            return 0
        has_open_theses = "open" in counts or open_theses.any_in(connection, source.id)
        is_due = has_open_theses and (with_neighbours or _affects_open_theses(connection, source, counts))
    inferred = counts.get("inferred", 0)
    if is_due:
        if store.settings.disciplines.infer:
            request = _Request(source, with_neighbours, copy_context())
            inferred = _batches.submit(store, request, sum(counts.values()))
        else:
            inferred = _Placing(store, source, with_neighbours).run_without_model()
    with store.write() as writer:
        if is_due or not has_open_theses:
            placing.clear_backlog(writer.connection, source.id, change)
        else:
            placing.defer_backlog(writer.connection, source.id)
    return inferred


def _affects_open_theses(connection: Connection, source: Source, counts: Mapping[placing.Kind, int]) -> bool:
    """False for a few theses that have a first level. They wait in the backlog until the model is needed."""
    if "open" in counts or "gone" in counts or placing.has_listed_thesis(connection, source.id):
        return True
    return sum(counts.values()) >= _STALE_SHARE * published.live_count(connection, f"source:{source.name}")


class _Request(NamedTuple):
    source: Source
    with_neighbours: bool
    #: That of the run's thread. It has the source's lease, which each write checks.
    context: Context


def _place_together(store: Store, requests: Sequence[_Request]) -> list[int | Exception]:
    """Place the theses of several sources. Return for each the number that are inferred, or its error."""
    outcomes: list[int | Exception] = []
    with store.lock("inference", _MODEL_WAIT):
        placings = [_Placing(store, request.source, request.with_neighbours) for request in requests]
        model, state, is_trained = _load_model(store, placings)
        for request, each in zip(requests, placings, strict=True):
            try:
                outcomes.append(request.context.run(each.run, model, state.allowances))
            except Exception as error:
                outcomes.append(error)
        if not all(isinstance(outcome, Exception) for outcome in outcomes):
            data = model.to_bytes()
            with store.write() as writer:
                state.trained_at = writer.last_change if is_trained else state.trained_at
                placing.save_model(writer.connection, state, data)
    return outcomes


_batches = Batches(_place_together, _SHARED_SIZE)


def _load_model(store: Store, placings: Sequence["_Placing"]) -> tuple["Model", ModelState, bool]:
    """Return the model, its state, and whether it had to be trained."""
    from metadata_formats.disciplines.inference.model import Model

    _check_stop()
    with store.read() as connection:
        state, data = placing.load_model(connection, reading_version())
        gone = [placing.backlog_of(connection, each.source.id, ["gone"]) for each in placings if each.has_gone]
        change, size = placing.last_change(connection), published.live_count(connection, "type:thesis")
    model = Model.from_bytes(data) if data else Model()
    for item_ids in gone:
        for batch in chunks(item_ids, BATCH_SIZE):
            model.forget(map(str, batch))
    changed = max(change - state.trained_at, sum(len(each.backlog) for each in placings))
    is_stale = model.is_stale or changed >= _STALE_SHARE * size
    if is_stale:
        model.train(_sample(store, None), size)
    return model, state, is_stale


class _Placing:
    def __init__(self, store: Store, source: Source, with_neighbours: bool) -> None:
        self.store, self.source, self.format_mask = store, source, cache(store.format_mask)
        self.with_neighbours = with_neighbours
        self.model: Model | None = None
        with store.read() as connection:
            self.backlog = placing.backlog_of(connection, source.id)
            kinds = set(placing.backlog_counts(connection, source.id))
        self.has_gone = "gone" in kinds
        #: Theses have only left. Others may then lose what they learnt from them, but have no cause to gain.
        self.only_takes_back = kinds == {"gone"}

    def _changed_ids(self) -> Sequence[int]:
        if not self.with_neighbours:
            return self.backlog
        return array("q", (item_id for item_id, _ in groupby(merge(self.backlog, self._neighbours()))))

    def run_without_model(self) -> int:
        with self.store.write() as writer:
            placing.discard_model(writer.connection)
        return self._place_all(self._changed_ids())

    def run(self, model: "Model", allowances: dict[int, int]) -> int:
        """Place the changed theses, or all of the source's if its allowance of changes is used up."""
        self.model, source = model, self.source
        allowance = allowances.get(source.id, 0) - len(self.backlog)
        if allowance < 0:
            with self.store.read() as connection:
                allowance = int(_STALE_SHARE * published.live_count(connection, f"source:{source.name}"))
                item_ids = placing.item_ids(connection, source.id)
        else:
            item_ids = self._changed_ids()
        inferred = self._place_all(item_ids)
        allowances[source.id] = allowance
        return inferred

    def _neighbours(self) -> Iterator[int]:
        """Yield, in order, the open theses that may learn from the changed ones.

        A few theses hardly count in a large collection, and inferring "All theses" again could take minutes.
        """
        advisors: set[str] = set()
        changed: Counter[str] = Counter()
        for page in chunks(self.backlog, _PAGE_SIZE):
            for candidate in self._read(page):
                advisors.update(candidate.thesis.advisors)
                changed.update(candidate.thesis.collections)
        with self.store.read() as connection:
            listed = open_theses.of_source(connection, self.source.id)
            sizes = Counter(spec for thesis in listed for spec in thesis.collections if spec in changed)
            collections = {spec for spec in changed if sizes[spec] <= _NEIGHBOURS_PER_DECIDED * changed[spec]}
            for thesis in open_theses.of_source(connection, self.source.id):
                if advisors.intersection(thesis.advisors) or collections.intersection(thesis.collections):
                    yield thesis.item_id

    def _place_all(self, item_ids: Sequence[int]) -> int:
        return sum(map(self._place_batch, chunks(item_ids, BATCH_SIZE)))

    def _place_batch(self, item_ids: Sequence[int]) -> int:
        candidates = [candidate for page in chunks(item_ids, _PAGE_SIZE) for candidate in self._read(page)]
        answers = dict(self.model.infer(candidate.thesis for candidate in candidates)) if self.model else {}
        return sum(self._save(page, answers) for page in chunks(candidates, _PAGE_SIZE))

    def _read(self, page: Sequence[int]) -> list[_Candidate]:
        _check_stop()
        item_ids = list(page)
        with self.store.read() as connection:
            rows = placing.served_theses(connection, item_ids)
            listings = open_theses.by_item(connection, item_ids)
            inferred = _inferred_amendments(amendments.of_records(connection, list(listings)))
            new = placing.uncounted_among(connection, item_ids)
        return [
            self._candidate(row, listings.get(row.item_id), inferred.get(row.item_id), row.item_id in new)
            for row in rows
        ]

    def _candidate(
        self, row: ThesisRow, old_listing: OpenThesis | None, amendment: Amendment | None, is_new: bool
    ) -> _Candidate:
        stored = fingerprints.decode_or_empty(row.content, POOLING_TERMS)
        if not states_first_level(stored):
            stored = fingerprints.decode_or_empty(row.content)
        record = without_inferred(stored, amendment)
        thesis, listing = _describe(record, row, self.source), None
        if is_open(record):
            digest = digest_of(msgspec.msgpack.encode(thesis))
            listing = OpenThesis(row.item_id, thesis.collections, thesis.advisors, digest=digest)
            is_same = old_listing is not None and old_listing.digest == digest
            if amendment:
                # A changed thesis keeps its discipline, but its old basis may name what the record no longer has.
                thesis = thesis._replace(earlier=earlier_answer(amendment.code, amendment.basis if is_same else None))
            elif is_same and old_listing and old_listing.suggestions:
                thesis = thesis._replace(earlier=earlier_answer(None, None))
        is_amended, is_inferred_otherwise = record != stored, any(map(is_inferred, record.all("discipline")))
        return _Candidate(row, thesis, listing, old_listing, amendment, is_amended, is_inferred_otherwise, is_new)

    def _save(self, page: Sequence[_Candidate], answers: Mapping[str, Inference]) -> int:
        """Store the answers in one transaction. Return how many of the changed theses have an inferred discipline."""
        _check_stop()
        listings: dict[int, OpenThesis | None] = {}
        changed: dict[int, Amendment | None] = {}
        rewritten: dict[int, tuple[ThesisRow, Record]] = {}
        inferred, set_names = 0, self.source.progress.set_names
        for row, thesis, listing, old_listing, old_amendment, is_amended, is_inferred_otherwise, is_new in page:
            answer = answers.get(thesis.key) if listing else None
            is_weighed = is_weighed_upstream(row.source_sets.split(), set_names)
            amendment = None if is_weighed else amendment_for(answer, set_names)
            if self.only_takes_back and _leads_further(amendment, old_amendment):
                amendment = old_amendment
            if listing and answer:
                listing.suggestions = answer.suggestions
            if amendment != (old_amendment if is_amended else None):
                record = without_inferred(fingerprints.decode_or_empty(row.content), old_amendment)
                rewritten[row.item_id] = row, with_inferred(record, [amendment] if amendment else [])
            if listing != old_listing:
                listings[row.item_id] = listing
            if amendment != old_amendment:
                changed[row.item_id] = amendment
            if amendment or is_inferred_otherwise:
                inferred += is_new or row.item_id in rewritten
        if listings or changed or rewritten:
            self._commit(listings, changed, rewritten)
        return inferred

    def _commit(
        self,
        listings: Mapping[int, OpenThesis | None],
        changed: Mapping[int, Amendment | None],
        rewritten: Mapping[int, tuple[ThesisRow, Record]],
    ) -> None:
        with self.store.read() as connection:
            originals = items.originals_of(connection, list(rewritten))
        columns: dict[int, dict[str, object]] = {}
        for item_id, (row, record) in rewritten.items():
            content, sets, prefixes = encode_record(record, self.source.name)
            originals[item_id] = pack(unpack(originals[item_id], row.content), content)
            columns[item_id] = {"content": content, "sets": sets, "formats": self.format_mask(prefixes)}
        with self.store.write() as writer:
            connection = writer.connection
            # Read under the write lock, because an operator may have withheld a record meanwhile.
            entries = records.by_item(connection, list(rewritten))
            records.publish_placed(writer, [records.edit(entries[key], True, **columns[key]) for key in rewritten])
            items.save_originals(connection, originals)
            amendments.save_inferred(connection, self.source.id, changed)
            open_theses.save(connection, self.source.id, listings)
            discipline_queue.revisit(connection, listings)


def _check_stop() -> None:
    if backend.is_stop_overdue():
        raise OaihubError("run.placing_stopped", "stopped on request")


def _leads_further(new: Amendment | None, old: Amendment | None) -> bool:
    """True if the new amendment gives a discipline where there was none, or one within the old category."""
    new_code, old_code = (new and new.code) or "", (old and old.code) or ""
    return new_code != old_code and new_code.startswith(old_code)


def _inferred_amendments(by_item: Mapping[int, Sequence[Amendment]]) -> dict[int, Amendment]:
    return {key: amendment for key in by_item for amendment in by_item[key] if not amendment.by_operator}


def _describe(record: Record, row: ThesisRow, source: Source) -> Thesis:
    return describe(record, str(row.item_id), source.name, row.source_sets.split(), source.progress.set_names)


def _sample(store: Store, name: str | None) -> Iterator[Thesis]:
    """Yield the served theses of one source or of all. Of very many, yield an even sample."""
    with store.read() as connection:
        by_id = {source.id: source for source in sources.all_sources(connection, include_removed=True)}
        size = published.live_count(connection, f"source:{name}" if name else "type:thesis")
        source_id = sources.require(connection, name).id if name else None
        for page in chunks(placing.item_ids(connection, source_id, size // SAMPLE_SIZE + 1), _PAGE_SIZE):
            for row in placing.served_theses(connection, list(page)):
                yield _describe(fingerprints.decode_or_empty(row.content), row, by_id[row.source_id])


def measure_accuracy(store: Store, name: str | None = None) -> "Accuracy | None":
    """Infer the stated theses of one source, or of all, with their statements hidden.

    Returns None if inference is off, or too few theses state a first level. It takes up to a few seconds, so the
    result is kept until the store changes.
    """
    if not store.settings.disciplines.infer:
        return None
    with store.read() as connection:
        change = placing.last_change(connection)
    known = _accuracies.setdefault(store, {})
    if name not in known or known[name][0] != change:
        stated = [thesis for thesis in _sample(store, name) if any(code[2:].isdigit() for code in thesis.stated)]
        accuracy = None
        if len(stated) >= _MIN_TESTED:
            from metadata_formats.disciplines.inference.accuracy import cross_validate

            accuracy = cross_validate(stated)
        known[name] = change, accuracy
    return known[name][1]
