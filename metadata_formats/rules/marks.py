"""The secrecy marks of a record as it was sent, which neither a rule nor a stylesheet can take away."""

from collections.abc import Iterator

from lxml import etree
from lxml.etree import _Element

from metadata_formats import secrecy
from metadata_formats.normalisers import normalise
from metadata_formats.readers import read_leniently
from metadata_formats.readers.elements import secrecy_fields, text_of
from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.words import WORDS
from metadata_formats.terms import TERMS

_LABELS = frozenset(WORDS["label"])


def as_sent(element: _Element, prefix: str | None) -> Record:
    """The record without rules. Of a format that we cannot read, all its text, since a mark may be anywhere."""
    try:
        return read_leniently(element, prefix)
    except UnreadableMetadata:
        texts = ((etree.QName(each).localname, text) for each in element.iter("*") for text in _own_texts(each))
        statements = [Statement(name if name in TERMS else "description", text) for name, text in texts]
        return Record([*statements, *secrecy_fields(element), *_marks_in_pairs(element)])


def _marks_in_pairs(root: _Element) -> Iterator[Statement]:
    """Dumps of databases keep a field's name and its value in attributes, or side by side, under any names."""
    for element in root.iter("*"):
        following = next(element.itersiblings("*"), None)
        chinese = [str(value) for value in element.values() if not value.isascii()]
        levels = [level for value in chinese for level in secrecy.levels_in("rights", value)]
        if any(map(secrecy.names_secrecy_field, chinese)):
            levels.append(text_of(element).strip() or element.get("value", ""))
        elif following is not None and following.tag != element.tag and (element.text or "").strip() in _LABELS:
            levels.append(text_of(following))
        yield from (Statement(secrecy.TERM, level) for level in levels if level.strip())


def _own_texts(element: _Element) -> Iterator[str]:
    return (text for text in (element.text, *(child.tail for child in element)) if text and text.strip())


def lost_marks(before: Record, after: Record) -> list[Statement]:
    """The classifying marks in what the rules took away. Normalised, since markup or an encoding may hide one."""
    kept = {*after.statements, *after.problems}
    lost = Record([s for s in before.statements if s not in kept], [p for p in before.problems if p not in kept])
    if not (lost.statements or lost.problems):
        return []
    return [mark for mark in normalise(lost).all(secrecy.TERM) if secrecy.is_withheld(Record([mark]))]
