"""Restores the secrecy marks that a rule or a stylesheet has removed from a record."""

from lxml.etree import _Element

from metadata_formats import secrecy
from metadata_formats.normalisers import normalise
from metadata_formats.readers import read_leniently
from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.record import Record
from metadata_formats.secrecy.elements import marks_in_any_xml
from metadata_formats.secrecy.names import answers_no
from metadata_formats.secrecy.records import copy_marks


def read_without_rules(element: _Element, prefix: str | None) -> Record:
    """Read the record as it was sent. If we cannot read its format, return only its secrecy marks."""
    try:
        return read_leniently(element, prefix)
    except UnreadableMetadata:
        return marks_in_any_xml(element)


def restore_marks(before: Record, after: Record) -> None:
    """Copy to `after` the marks and doubts in the values that the rules removed from `before`."""
    kept = {*after.statements, *after.problems}
    # The rule that reads a field such as 是否公开 decides what its answer means.
    problems = [
        problem for problem in before.problems if problem not in kept and not answers_no(problem.term, problem.value)
    ]
    lost = Record([statement for statement in before.statements if statement not in kept], problems)
    if secrecy.is_withheld(lost):
        copy_marks(normalise(lost), after)
