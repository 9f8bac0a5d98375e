"""Keeps a listing's account: which windows remain, what proves the finished ones, and what was given up."""

from typing import get_args

from harvester import recovery
from harvester.checkpoint import Checkpoint, Purpose, Window
from harvester.errors import BadRequest, HarvestError, TransientError, code_of
from harvester.walk import DatesIgnored, Endless
from oaihub_messages import Message

_ORDER = get_args(Purpose)
#: A server that compares dates in local time strays from a narrow window now and then; one that ignores them, always.
_STRAYS = 4


class Itinerary:
    def __init__(self, state: Checkpoint) -> None:
        self.state = state
        #: What the operator should know, though it cost no record: kind by message.
        self.notes: dict[str, str] = {}
        self._strays = 0

    def next_window(self, records_seen: int) -> Window | None:
        while self.state.windows:
            window = self.state.windows[0]
            if window.purpose != "tally":
                return window
            adds_up = records_seen >= (window.declared or 0)
            self._replace(window, [] if adds_up else [window.afresh(purpose="check")])
        return None

    def _replace(self, window: Window, others: list[Window]) -> None:
        """Newcomers queue behind their kind, so that a half that fails cannot starve one that works."""
        windows = [each for each in self.state.windows if each is not window] + others
        self.state.windows = sorted(windows, key=lambda each: _ORDER.index(each.purpose))

    def _prove(self, evidence: str) -> None:
        if evidence not in self.state.proof:
            self.state.proof.append(evidence)

    def ended(self, window: Window, found_missing: bool = False) -> None:
        """The window's last page has come."""
        which = "the list" if window.set is None else f"the list of set {window.set}"
        short = window.delivered < (window.size or 0)
        if window.purpose == "check":
            self._checked(window, found_missing)
        elif window.purpose == "census":
            self._replace(window, [recovery.check_of(window)] if short else [])
            self._prove("every identifier was compared with the repository's")
        elif short or window.doubtful:
            self._replace(window, [recovery.check_of(window)])
        else:
            self._replace(window, [])
            if window.recovering:
                self._prove(f"{which} broke, and each list that stood in for it ended")
            elif not window.delivered and not window.size:
                self._prove(f"{which} was empty")
            elif window.size:
                self._prove(f"{which} ended with the {window.size:,} records that it declared")
            else:
                self._prove(f"{which} ended at record {window.delivered:,}; it declared no size")

    def _checked(self, window: Window, found_missing: bool) -> None:
        declared = max(window.declared or 0, window.size or 0)
        halves = []
        if window.delivered < declared and (found_missing or not window.probing):
            # Both lists may stop at the same depth without a word. Halves that reach further would show it.
            halves = [half.afresh(probing=True) for half in recovery.at_median(window, self.state)]
        if window.delivered < declared and not window.probing:
            note = Message(
                "list.size_estimated",
                "the declared size, {declared:,}, was only an estimate: ListIdentifiers names {found:,}",
                declared=declared,
                found=window.delivered,
            )
            self.notes[note] = "size"
        elif found_missing and window.probing:
            self.notes = {message: kind for message, kind in self.notes.items() if kind != "size"}
        self._replace(window, halves)
        self._prove("the records were compared with ListIdentifiers")

    def dates_refused(self, window: Window, error: HarvestError) -> bool:
        """Adapt to a repository that cannot take the window's dates. False if that is not the trouble."""
        dated = window.token is None and (window.start, window.end) != (None, None)
        refused = code_of(error) == "badArgument" or isinstance(error, BadRequest)
        self._strays += window.recovering and recovery.strays(window, self.state)
        ignored = isinstance(error, DatesIgnored) or (self.state.dates_work and self._strays >= _STRAYS)
        # Some servers crash on a time of day rather than refuse it, and days are never wrong.
        if dated and (refused or not window.recovering) and not self.state.days_only:
            self.state.days_only = True
            note = Message(
                "dates.days_sent", "a request with times in seconds failed, so days were sent: {cause}", cause=error
            )
            self.notes[note] = "dates"
        elif ignored or (dated and refused):
            note = Message(
                "dates.not_used", "from and until cannot be used, so the whole list was read: {cause}", cause=error
            )
            self.notes[note] = "dates"
            self._drop_dates(window.set)
        else:
            return False
        return True

    def _drop_dates(self, spec: str | None) -> None:
        """Of the set's windows, one is left for each purpose."""
        self.state.dates_work = False
        for window in [each for each in self.state.windows if each.set == spec and each.purpose != "tally"]:
            self.state.windows = [
                each for each in self.state.windows if (each.set, each.purpose) != (spec, window.purpose)
            ]
            self._replace(window, [recovery.without_dates(window)])

    def broke(self, window: Window, error: HarvestError) -> None:
        code = code_of(error)
        unsupported = window.token is None and not isinstance(error, TransientError)
        if window.purpose == "check" and unsupported and not window.short:
            note = Message(
                "list.not_compared", "the list could not be compared with ListIdentifiers: {cause}", cause=error
            )
            self.notes[note] = "list"
            self._replace(window, [])
            self._prove("the list ended")
            return
        refused = window.token is not None and code is not None
        hopeless = isinstance(error, Endless) or (window.purpose == "check" and unsupported)
        others = [] if hopeless else recovery.instead_of(window, self.state, token_refused=refused)
        if not others:
            self.state.gaps.append(self._gap(window, error))
        elif not window.recovering:
            note = Message(
                "list.broke", "the list broke after {count:,} records: {cause}", count=window.delivered, cause=error
            )
            self.notes[note] = "list"
            if window.size and window.purpose == "part":
                others.append(recovery.check_of(window, "tally"))
        self._replace(window, others)

    def give_up(self, error: HarvestError) -> None:
        self.state.gaps.append(
            Message(
                "list.recovery_stopped",
                "recovery stopped, since the requests for the rest of the list kept failing and returned no new "
                "records: {cause}",
                cause=error,
            )
        )
        self.state.windows = []

    def _gap(self, window: Window, error: HarvestError) -> Message:
        records = recovery.describe(window)
        if window.purpose != "check":
            return Message("list.gap", "{records} could not all be listed: {cause}", records=records, cause=error)
        if window.short:
            return Message(
                "list.short",
                "the list of {records} ended short of the size that it declared, and ListIdentifiers failed: {cause}",
                records=records,
                cause=error,
            )
        return Message(
            "list.may_have_skipped",
            "the list of {records} may have skipped some, and ListIdentifiers failed: {cause}",
            records=records,
            cause=error,
        )
