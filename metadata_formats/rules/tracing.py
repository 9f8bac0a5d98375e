"""Finding where in the XML a value came from.

Readers trim, join and part text, and a stylesheet may do anything. So a place is garbled and the record read again:
the values that are then missing came from there.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Set

from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.rules.original import Place

Value = Statement | Problem
ReadGarbled = Callable[[Sequence[Place]], Record]


def _values(record: Record) -> list[Value]:
    return [*record.statements, *record.problems]


def _coming_from(places: Sequence[Place], reading: Record, read: ReadGarbled) -> list[Value]:
    try:
        before, after = _values(reading), _values(read(places))
    except UnreadableMetadata:
        return [value for value in _values(reading) if any(value.value in place.text for place in places)]
    # A text that is still there under another term has only lost its role or its qualifier.
    texts = Counter(each.value for each in before) - Counter(each.value for each in after)
    return [value for value in Counter(before) - Counter(after) if value.value in texts]


def traced(
    spent: Set[Value], reading: Record, places: Sequence[Place], read: ReadGarbled
) -> Iterator[tuple[Place, str]]:
    """Each place that gave a spent value, with the rest of its text if it was a list, as a cell of names is."""
    values = _coming_from(places, reading, read)
    terms = {value.term for value in values if value in spent}
    if not terms:
        return
    if half := len(places) // 2:
        yield from traced(spent, reading, places[:half], read)
        yield from traced(spent, reading, places[half:], read)
        return
    (place,) = places
    rest = (each.value for each in values if each not in spent and each.term in terms and each.value in place.text)
    yield place, "; ".join(rest)
