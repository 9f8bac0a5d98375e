"""Plans the requests that replace a broken list. Nothing here sends a request."""

from collections.abc import Sequence

from harvester.checkpoint import Checkpoint, Purpose, Window
from harvester.datestamps import DAY, format_datestamp
from oaihub_messages import Message

_MAX_RESTARTS = 3
#: 1990, before any repository existed. It is used only to find a midpoint; the first window has no lower bound.
_EARLIEST = 631_152_000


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
