"""Finds where in the XML a value came from.

Readers trim, join and split text, and a stylesheet may do anything. So we garble the text in a slot and read the
record again. The values that are then missing came from that slot.
"""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence, Set

from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.record import Problem, Record, Statement
from metadata_formats.rules.original import TextSlot

Value = Statement | Problem
ReadGarbled = Callable[[Sequence[TextSlot]], Record]


def _values(record: Record) -> list[Value]:
    return [*record.statements, *record.problems]


def _values_from(slots: Sequence[TextSlot], reading: Record, read: ReadGarbled) -> list[Value]:
    try:
        before, after = _values(reading), _values(read(slots))
    except UnreadableMetadata:
        return [value for value in _values(reading) if any(value.value in slot.text for slot in slots)]
    # A text that is still there under another term has only lost its role or its qualifier.
    texts = Counter(value.value for value in before) - Counter(value.value for value in after)
    return [value for value in Counter(before) - Counter(after) if value.value in texts]


def trace_values(
    consumed: Set[Value], reading: Record, slots: Sequence[TextSlot], read: ReadGarbled
) -> Iterator[tuple[TextSlot, str]]:
    """Yield each slot that gave a consumed value, with its other values if it held a list, such as of names."""
    values = _values_from(slots, reading, read)
    terms = {value.term for value in values if value in consumed}
    if not terms:
        return
    if half := len(slots) // 2:
        yield from trace_values(consumed, reading, slots[:half], read)
        yield from trace_values(consumed, reading, slots[half:], read)
        return
    (slot,) = slots
    rest = (
        value.value for value in values if value not in consumed and value.term in terms and value.value in slot.text
    )
    yield slot, "; ".join(rest)
