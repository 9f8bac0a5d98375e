"""Tries rules on a source's stored records, and says what `reprocess` would then change. It changes nothing.

Differences are described so that an old line never looks like a new one.
"""

import dataclasses
import multiprocessing
import signal
from itertools import islice
from typing import Literal

import msgspec
from msgspec.structs import replace

from harvester import Item
from metadata_formats import Record, Statement, is_withheld, main_date, stored
from metadata_formats.record import CHOSEN_DATE
from oaipmh.ingest.commit import with_amendments
from oaipmh.ingest.reprocess import readable_rejections, stored_pages
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import Failure, Result, TransformContext, transform
from oaipmh.settings import Settings
from oaipmh.store import Store, sources
from oaipmh.store.records import RecordRow

_CONTEXT = 20

Outcome = Literal["changed", "withheld", "released", "unreadable"]


def _comparable(statement: Statement) -> Statement:
    """Return the statement without its basis, which is not served, and without the main date's code."""
    return replace(statement, basis=None, code=None if statement.code in CHOSEN_DATE else statement.code)


def only_in(record: Record, other: Record) -> list[Statement]:
    shared = set(map(_comparable, other.statements))
    return [statement for statement in record.statements if _comparable(statement) not in shared]


def main_dates(old: Record, new: Record) -> tuple[Statement | None, Statement | None]:
    """Return the old and the new main date, or two Nones if it has not changed."""
    before, after = (date and replace(date, basis=None) for date in map(main_date, (old, new)))
    return (None, None) if before == after else (before, after)


def _text(statement: Statement) -> str:
    return " ".join(statement.value.split()) + (f" ({statement.wording})" if statement.wording else "")


def _prefix_length(text: str, other: str) -> int:
    """Return the length of the common prefix."""
    differing = (position for position, (a, b) in enumerate(zip(text, other, strict=False)) if a != b)
    return next(differing, min(len(text), len(other)))


def excerpt(statement: Statement, others: list[Statement], width: int) -> str:
    """Shorten a value, but show how it differs from `others`: by a later part, its language or its scheme."""
    text, other_texts = _text(statement), [_text(other) for other in others if other.name == statement.name]
    shared = max((_prefix_length(text, other) for other in other_texts if other != text), default=0)
    shown = text if shared < width else "…" + text[shared - _CONTEXT :]
    marks = filter(None, (statement.lang, statement.scheme, _comparable(statement).code)) if text in other_texts else ()
    return shown[:width] + ("…" if len(shown) > width else "") + "".join(f" [{mark}]" for mark in marks)


class RuleChange(msgspec.Struct):
    """How the rules change one record. If it is withheld before or after, only the outcome and cause are given."""

    identifier: str | None
    outcome: Outcome
    title: str = ""
    before: list[Statement] = []
    after: list[Statement] = []
    sets_before: list[str] = []
    sets_after: list[str] = []
    #: Both are None unless the main date changes.
    main_date_before: Statement | None = None
    main_date_after: Statement | None = None
    cause: str = ""

    def excerpt(self, statement: Statement, width: int) -> str:
        """Return a short text for one of the statements in `before` or `after`."""
        return excerpt(statement, self.after if statement in self.before else self.before, width)


class Trial(msgspec.Struct):
    source: str
    examined: int = 0
    outcomes: dict[Outcome, int] = {}
    #: Rejected records that could now be read.
    recovered: int = 0
    #: How often each rule applied, in the file's order.
    uses: list[int] = []
    #: The first few of each outcome.
    changes: list[RuleChange] = []


def try_rules(
    store: Store, name: str, rules: str | None, xslt: str | None = None, shown: int = 10, examine: int | None = None
) -> Trial:
    """Try the text of `rules` and `xslt` on at most `examine` records. None keeps the source's own text."""
    with store.read() as connection:
        source = sources.require(connection, name)
    given = {field: text for field, text in (("rules_text", rules), ("xslt_text", xslt)) if text is not None}
    reading = dataclasses.replace(SourceReader.of(store, source), **given)  # type: ignore[arg-type]
    reading.check()
    trial, context = Trial(name), TransformContext(reading, name, store.settings.options)
    for whole_page in stored_pages(store, source):
        if not (page := whole_page[: None if examine is None else examine - trial.examined]):
            break
        trial.examined += len(page)
        with store.read() as connection:
            item_ids = {item.identifier or "": entry.item_id or 0 for item, entry in page}
            entries = {entry.item_id or 0: entry for _, entry in page}
            amending = with_amendments(connection, context, item_ids, entries)
        for (item, entry), result in zip(page, transform([item for item, _ in page], amending), strict=True):
            if change := _compare(item, entry, result):
                trial.outcomes[change.outcome] = trial.outcomes.get(change.outcome, 0) + 1
                if trial.outcomes[change.outcome] <= shown:
                    trial.changes.append(change)
    recovered = (item for readable, _ in readable_rejections(store, source, context) for item in readable)
    trial.recovered = sum(1 for _ in islice(recovered, examine))
    trial.uses = [reading.rules.uses[number] for number in range(1, len(reading.rules.rules) + 1)]
    return trial


def try_rules_within(seconds: int, settings: Settings, name: str, rules: str, examine: int) -> Trial | None:
    """Try rules in a separate process, and return None if that takes more than `seconds`.

    A regular expression that backtracks would block every thread of this process.
    """
    SourceReader(rules, extensions=settings.extensions).check()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            return pool.apply_async(_try_in_process, (seconds, settings, name, rules, examine)).get(seconds)
        except multiprocessing.TimeoutError:
            return None


def _try_in_process(seconds: int, settings: Settings, name: str, rules: str, examine: int) -> Trial:
    if hasattr(signal, "alarm"):
        # This ends the process even if the server is killed meanwhile.
        signal.alarm(seconds)
    with Store(settings) as store:
        return try_rules(store, name, rules, examine=examine)


def _compare(item: Item, entry: RecordRow, result: Result) -> RuleChange | None:
    if isinstance(result, Failure):
        # A stylesheet's message may quote the record.
        return (
            RuleChange(item.identifier, "unreadable", cause=str(result.cause))
            if entry.is_public
            else RuleChange(None, "unreadable")
        )
    old, new = stored.decode(entry.content) if entry.content else Record(), result.record
    was_marked = entry.classified or is_withheld(old)
    if result.screening.is_withheld != was_marked and not entry.suppressed:
        return RuleChange(item.identifier, "released" if was_marked else "withheld")
    if not entry.is_public or (entry.own_sets == result.sets and result.is_served_as(entry.content)):
        return None
    before, after, sets = only_in(old, new), only_in(new, old), (entry.own_sets.split(), result.sets.split())
    title = next(iter(new.values("title")), "")
    return RuleChange(item.identifier, "changed", title, before, after, *sets, *main_dates(old, new))
