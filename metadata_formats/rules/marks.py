"""The secrecy marks of a record as it was sent, which neither a rule nor a stylesheet can take away."""

from lxml.etree import _Element

from metadata_formats import secrecy
from metadata_formats.normalisers import normalise
from metadata_formats.readers import read_leniently
from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.record import Record
from metadata_formats.secrecy.elements import marks_in_any_xml
from metadata_formats.secrecy.names import answers_no
from metadata_formats.secrecy.records import copy_marks


def as_sent(element: _Element, prefix: str | None) -> Record:
    """The record without rules. Of a format that we cannot read, only its marks."""
    try:
        return read_leniently(element, prefix)
    except UnreadableMetadata:
        return marks_in_any_xml(element)


def restore_marks(before: Record, after: Record) -> None:
    """Give back the marks and doubts in what the rules took away."""
    kept = {*after.statements, *after.problems}
    # What an answer under 是否公开 means is for the rule that reads it to say.
    problems = [p for p in before.problems if p not in kept and not answers_no(p.term, p.value)]
    lost = Record([s for s in before.statements if s not in kept], problems)
    if secrecy.is_withheld(lost):
        copy_marks(normalise(lost), after)
