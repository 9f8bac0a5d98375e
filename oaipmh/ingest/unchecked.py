"""Marks records as doubtful while their source fails to give something that may hold a secrecy mark.

The doubt is a label in the record's original, so `reprocess` keeps it. A full listing adds or removes the labels.
"""

from harvester import Batch, Item, Unreachable
from harvester.datestamps import DAY
from metadata_formats.secrecy.about import unchecked_wordings
from oaihub_messages import Message
from oaipmh.ingest.format_selection import looks_withheld
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.originals import stored_versions, with_doubts
from oaipmh.store import Connection, doubts, items, releases, withheld

#: The wordings by which an operator releases the records. They are stored, and must not change.
SET_NAMES, SET_MEMBERS, OAI_DC_MARKS = "set names unknown", "set members unknown", "oai_dc unknown"
REASONS = {
    SET_NAMES: Message("unchecked.set_names", "ListSets fails, and one of their sets may be a secret one"),
    SET_MEMBERS: Message("unchecked.set_members", "the source does not say which records are in its secret set"),
    OAI_DC_MARKS: Message("unchecked.oai_dc", "the source fails to give their oai_dc, which may have a secrecy mark"),
}
#: For this long after a failure begins, stored records stay as they are.
_GRACE = 7 * DAY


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
            self._released = releases.wordings_of_source(connection, source.id)
            is_empty = not items.page(connection, source.id, items.STORED, limit=1)
            has_ended = any(doubts.any_listed(connection, source.id, name) for name in REASONS.keys() - failing.keys())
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
        has_names = all(spec in self.source.progress.set_names for spec in item.sets)
        return {name for name in self._failing_since if name != SET_NAMES or not has_names}

    def report(self) -> None:
        with self.store.read() as connection:
            counts = waiting_counts(connection, self.source.id)
        for wording, count in counts.items():
            self.run.report("unchecked", describe_waiting(self.source.name, wording, count))


def waiting_counts(connection: Connection, source_id: int) -> dict[str, int]:
    """Return how many of the source's records each wording withholds."""
    rows = withheld.wordings(connection, source_id, len(REASONS), among=list(REASONS))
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
