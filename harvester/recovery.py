"""What to ask for instead, when a list breaks. These functions only plan; they send nothing."""

from collections.abc import Sequence

from harvester.checkpoint import Checkpoint, Purpose, Window
from harvester.datestamps import DAY, format_datestamp
from oaihub_messages import Message

_RESTARTS = 3
#: Nothing was datestamped before the protocol's forerunners. Windows stay open below it all the same.
_EARLIEST = 631_152_000


def _unit(state: Checkpoint) -> int:
    return DAY if state.days_only else 1


def _inside(window: Window, stamps: Sequence[int], state: Checkpoint) -> list[int]:
    unit = _unit(state)
    low = -float("inf") if window.start is None else window.start
    high = float("inf") if window.end is None else window.end - window.end % unit
    return [stamp - stamp % unit for stamp in stamps if low < stamp - stamp % unit < high]


def strays(window: Window, state: Checkpoint) -> bool:
    """Whether most of the datestamps seen lie outside the window."""
    unit = _unit(state)
    early = sum(window.start is not None and stamp // unit < window.start // unit for stamp in window.stamps)
    late = sum(window.end is not None and stamp // unit > window.end // unit for stamp in window.stamps)
    return early + late > len(window.stamps) / 2


def _stand_in(window: Window) -> Window:
    verb = "ListRecords" if window.purpose == "part" else "ListIdentifiers"
    return window.afresh(verb=verb, recovering=True, other_verb_tried=False, restarts=0, inhabited=False, declared=None)


def without_dates(window: Window) -> Window:
    return _stand_in(window).afresh(start=None, end=None)


def _halves(window: Window, pivot: int, inhabited: bool) -> list[Window]:
    """Both halves include the pivot, since some servers take `until` as exclusive or keep fractions."""
    half = _stand_in(window)
    return [half.afresh(end=pivot), half.afresh(start=pivot, inhabited=inhabited)]


def at_median(window: Window, state: Checkpoint) -> list[Window]:
    """Halve the window at the median of the datestamps seen, if they allow that."""
    inside = sorted(_inside(window, window.stamps, state)) if state.dates_work else []
    return _halves(window, inside[len(inside) // 2], inhabited=True) if inside else []


def _carry_on(window: Window, state: Checkpoint) -> list[Window]:
    """Where the records came in date order, go on from the last; identifiers suffice for those before."""
    inside = _inside(window, window.stamps, state)
    if not state.dates_work or not inside or window.stamps != sorted(window.stamps):
        return at_median(window, state)
    before, after = _halves(window, inside[-1], inhabited=True)
    if window.verb == "ListRecords":
        before = before.afresh(verb="ListIdentifiers")
    return [after, before]


def _bisect(window: Window, state: Checkpoint) -> list[Window]:
    """With no datestamp to go by, halve the time."""
    if not state.dates_work or state.started is None:
        return []
    unit = _unit(state)
    low = _EARLIEST if window.start is None else window.start
    high = state.started + DAY if window.end is None else window.end
    # Datestamps that were seen lie on a bound, or they would have served: shave that bound off.
    shaved = [low + unit if stamp < low + unit else high - unit for stamp in window.stamps]
    if high - low >= 2 * unit and (middle := _inside(window, [*shaved, (low + high) // 2], state)):
        return _halves(window, middle[0], inhabited=False)
    if window.start is None or window.end is None or low // unit == high // unit:
        return []
    first, last = _halves(window, high, inhabited=False)
    return [first.afresh(end=low), last]


def instead_of(window: Window, state: Checkpoint, token_refused: bool) -> list[Window]:
    """Narrow by dates; else start again; else try the other verb; else narrow blindly. Empty: give up."""
    if narrowed := _carry_on(window, state):
        return narrowed
    if token_refused and window.restarts < _RESTARTS:
        return [window.afresh(recovering=True, restarts=window.restarts + 1)]
    if not window.other_verb_tried and window.purpose != "check":
        other = "ListIdentifiers" if window.verb == "ListRecords" else "ListRecords"
        return [window.afresh(verb=other, recovering=True, other_verb_tried=True, restarts=0)]
    return _bisect(window, state)


def check_of(window: Window, purpose: Purpose = "check") -> Window:
    """A comparison of identifiers over the same records."""
    short = window.delivered < (window.size or 0)
    return window.afresh(
        verb="ListIdentifiers",
        purpose=purpose,
        recovering=True,
        restarts=0,
        declared=window.size,
        short=short,
    )


def describe(window: Window) -> Message:
    """Name the records of a window by the arguments that ask for them."""
    bounds = {"from": window.start, "until": window.end}
    arguments = [f"set={window.set}"] if window.set else []
    arguments += [f"{name}={format_datestamp(bound)}" for name, bound in bounds.items() if bound is not None]
    if not arguments:
        return Message("list.all_records", "the records")
    return Message("list.some_records", "the records with {arguments}", arguments=", ".join(arguments))
