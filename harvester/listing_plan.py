"""The plan of a listing: the windows that remain, the proof for finished ones, and what replaces a broken one.

Nothing here sends a request.
"""

from collections.abc import Sequence
from typing import get_args

from harvester.checkpoint import Checkpoint, Purpose, Window
from harvester.datestamps import DAY, format_datestamp
from harvester.errors import BadRequest, HarvestError, TransientError, code_of
from harvester.resumption import DatesIgnored, EndlessList
from oaihub_messages import Message

_MAX_RESTARTS = 3
#: 1990, before any repository existed. It is used only to find a midpoint; the first window has no lower bound.
_EARLIEST = 631_152_000

_ORDER = get_args(Purpose)
#: A server that compares dates in local time sometimes answers out of range. One that ignores dates always does.
_MAX_OUT_OF_RANGE = 4


def _granularity(state: Checkpoint) -> int:
    return DAY if state.days_only else 1


def _stamps_inside(window: Window, stamps: Sequence[int], state: Checkpoint) -> list[int]:
    unit = _granularity(state)
    low = -float("inf") if window.start is None else window.start
    high = float("inf") if window.end is None else window.end - window.end % unit
    return [stamp - stamp % unit for stamp in stamps if low < stamp - stamp % unit < high]


def is_out_of_range(window: Window, state: Checkpoint) -> bool:
    """True if most of the datestamps seen lie outside the window."""
    unit = _granularity(state)
    early = sum(window.start is not None and stamp // unit < window.start // unit for stamp in window.stamps)
    late = sum(window.end is not None and stamp // unit > window.end // unit for stamp in window.stamps)
    return early + late > len(window.stamps) / 2


def _recovery_window(window: Window) -> Window:
    verb = "ListRecords" if window.purpose == "part" else "ListIdentifiers"
    return window.restarted(
        verb=verb, recovering=True, other_verb_tried=False, restarts=0, inhabited=False, declared=None
    )


def without_dates(window: Window) -> Window:
    return _recovery_window(window).restarted(start=None, end=None)


def _halves(window: Window, pivot: int, inhabited: bool) -> list[Window]:
    """Split the window. Both halves include the pivot: some servers exclude `until`, or keep fractions of seconds."""
    half = _recovery_window(window)
    return [half.restarted(end=pivot), half.restarted(start=pivot, inhabited=inhabited)]


def split_at_median(window: Window, state: Checkpoint) -> list[Window]:
    """Halve the window at the median of the datestamps seen, if they allow that."""
    inside = sorted(_stamps_inside(window, window.stamps, state)) if state.dates_work else []
    return _halves(window, inside[len(inside) // 2], inhabited=True) if inside else []


def _split_at_progress(window: Window, state: Checkpoint) -> list[Window]:
    """Split at the last datestamp if the records came in date order, and otherwise at the median."""
    inside = _stamps_inside(window, window.stamps, state)
    if not state.dates_work or not inside or window.stamps != sorted(window.stamps):
        return split_at_median(window, state)
    before, after = _halves(window, inside[-1], inhabited=True)
    if window.verb == "ListRecords":
        # These records have already come, so their identifiers are enough.
        before = before.restarted(verb="ListIdentifiers")
    return [after, before]


def _bisect(window: Window, state: Checkpoint) -> list[Window]:
    """Halve the window's period. This is used when no datestamp seen lies inside it."""
    if not state.dates_work or state.started is None:
        return []
    unit = _granularity(state)
    low = _EARLIEST if window.start is None else window.start
    high = state.started + DAY if window.end is None else window.end
    # Any datestamp that was seen lies on a bound, so split just inside that bound.
    next_to_bound = [low + unit if stamp < low + unit else high - unit for stamp in window.stamps]
    if high - low >= 2 * unit and (middle := _stamps_inside(window, [*next_to_bound, (low + high) // 2], state)):
        return _halves(window, middle[0], inhabited=False)
    if window.start is None or window.end is None or low // unit == high // unit:
        return []
    first, last = _halves(window, high, inhabited=False)
    return [first.restarted(end=low), last]


def replacements_for(window: Window, state: Checkpoint, token_refused: bool) -> list[Window]:
    """Return the windows to read instead of a broken one, or none if it must be given up.

    The choices, in order: split at a datestamp seen, start again, use the other verb, halve the period.
    """
    if narrowed := _split_at_progress(window, state):
        return narrowed
    if token_refused and window.restarts < _MAX_RESTARTS:
        return [window.restarted(recovering=True, restarts=window.restarts + 1)]
    if not window.other_verb_tried and window.purpose != "check":
        other = "ListIdentifiers" if window.verb == "ListRecords" else "ListRecords"
        return [window.restarted(verb=other, recovering=True, other_verb_tried=True, restarts=0)]
    return _bisect(window, state)


def check_window(window: Window, purpose: Purpose = "check") -> Window:
    """Return a window that lists the identifiers of the same records, for comparison."""
    short = window.delivered < (window.size or 0)
    return window.restarted(
        verb="ListIdentifiers", purpose=purpose, recovering=True, restarts=0, declared=window.size, short=short
    )


def describe(window: Window) -> Message:
    """Name the records of a window by the arguments that ask for them."""
    bounds = {"from": window.start, "until": window.end}
    arguments = [f"set={window.set}"] if window.set else []
    arguments += [f"{name}={format_datestamp(bound)}" for name, bound in bounds.items() if bound is not None]
    if not arguments:
        return Message("list.all_records", "the records")
    return Message("list.some_records", "the records with {arguments}", arguments=", ".join(arguments))


class HarvestPlan:
    def __init__(self, state: Checkpoint) -> None:
        self.state = state
        #: Remarks for the operator about faults that lost no record. Maps each message to its kind.
        self.notes: dict[str, str] = {}
        self._out_of_range = 0

    def next_window(self, records_seen: int) -> Window | None:
        while self.state.windows:
            window = self.state.windows[0]
            if window.purpose != "tally":
                return window
            adds_up = records_seen >= (window.declared or 0)
            self._replace(window, [] if adds_up else [window.restarted(purpose="check")])
        return None

    def _replace(self, window: Window, replacements: list[Window]) -> None:
        """Queue the replacements last among the windows of their purpose, so that a failing one blocks no other."""
        windows = [other for other in self.state.windows if other is not window] + replacements
        self.state.windows = sorted(windows, key=lambda other: _ORDER.index(other.purpose))

    def _add_proof(self, evidence: str) -> None:
        if evidence not in self.state.proof:
            self.state.proof.append(evidence)

    def finish_window(self, window: Window, found_missing: bool = False) -> None:
        """Record the proof that the window is complete, or plan a check. Call this after its last page."""
        subject = "the list" if window.set is None else f"the list of set {window.set}"
        short = window.delivered < (window.size or 0)
        if window.purpose == "check":
            self._finish_check(window, found_missing)
        elif window.purpose == "census":
            self._replace(window, [check_window(window)] if short else [])
            self._add_proof("every identifier was compared with the repository's")
        elif short or window.doubtful:
            self._replace(window, [check_window(window)])
        else:
            self._replace(window, [])
            if window.recovering:
                self._add_proof(f"{subject} broke, and each list that stood in for it ended")
            elif not window.delivered and not window.size:
                self._add_proof(f"{subject} was empty")
            elif window.size:
                self._add_proof(f"{subject} ended with the {window.size:,} records that it declared")
            else:
                self._add_proof(f"{subject} ended at record {window.delivered:,}; it declared no size")

    def _finish_check(self, window: Window, found_missing: bool) -> None:
        declared = max(window.declared or 0, window.size or 0)
        halves = []
        if window.delivered < declared and (found_missing or not window.probing):
            # Both lists may silently stop at the same depth. If the two halves give more records, they did.
            halves = [half.restarted(probing=True) for half in split_at_median(window, self.state)]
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
        self._add_proof("the records were compared with ListIdentifiers")

    def adapt_dates(self, window: Window, error: HarvestError) -> bool:
        """Send days, or no dates, if the repository cannot handle the window's dates. True if the plan changed."""
        dated = window.token is None and (window.start, window.end) != (None, None)
        refused = code_of(error) == "badArgument" or isinstance(error, BadRequest)
        if window.recovering and is_out_of_range(window, self.state):
            self._out_of_range += 1
        ignored = isinstance(error, DatesIgnored) or (self.state.dates_work and self._out_of_range >= _MAX_OUT_OF_RANGE)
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
        """Replace the set's windows by one window without dates for each purpose."""
        self.state.dates_work = False
        for window in [other for other in self.state.windows if other.set == spec and other.purpose != "tally"]:
            self.state.windows = [
                other for other in self.state.windows if (other.set, other.purpose) != (spec, window.purpose)
            ]
            self._replace(window, [without_dates(window)])

    def replace_broken(self, window: Window, error: HarvestError) -> None:
        """Plan other requests for the records of a window that failed. Record a gap if there are none."""

        unsupported = window.token is None and not isinstance(error, TransientError)
        if window.purpose == "check" and unsupported and not window.short:
            note = Message(
                "list.not_compared", "the list could not be compared with ListIdentifiers: {cause}", cause=error
            )
            self.notes[note] = "list"
            self._replace(window, [])
            self._add_proof("the list ended")
            return
        refused = window.token is not None and code_of(error) is not None
        unrecoverable = isinstance(error, EndlessList) or (window.purpose == "check" and unsupported)
        replacements = [] if unrecoverable else replacements_for(window, self.state, token_refused=refused)
        if not replacements:
            self.state.gaps.append(self._describe_gap(window, error))
        elif not window.recovering:
            note = Message(
                "list.broke", "the list broke after {count:,} records: {cause}", count=window.delivered, cause=error
            )
            self.notes[note] = "list"
            if window.size and window.purpose == "part":
                replacements.append(check_window(window, "tally"))
        self._replace(window, replacements)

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

    def _describe_gap(self, window: Window, error: HarvestError) -> Message:
        records = describe(window)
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
