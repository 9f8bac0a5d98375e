"""Marks in a MARC field, whether or not a crosswalk carries it."""

from collections.abc import Iterable, Mapping

from metadata_formats.marc.record import Field
from metadata_formats.record import Record, Statement
from metadata_formats.secrecy.assessment import PUBLIC
from metadata_formats.secrecy.marks import ANY_TEXT, TERM, find_marks
from metadata_formats.secrecy.names import level_in_field, names_secrecy_field
from metadata_formats.secrecy.records import Placed, keep_marks

_NOTE_BLOCKS = ("3", "5")
_LONGEST_LABEL = 11


def _is_marc_label(text: str) -> bool:
    """True if a subfield names a secrecy field in Chinese. "Security" alone may well be a subject heading."""
    return len(text) <= _LONGEST_LABEL and not text.isascii() and names_secrecy_field(text)


def add_marc_marks(fields: Iterable[tuple[Field, Mapping[str, str]]], record: Record) -> None:
    """Add the marks in MARC fields, each given with the terms of its subfields.

    Subfields are searched one by one, since joining them could hide a mark.
    """
    levels: list[str] = []
    marks: list[Placed] = []
    for field, terms in fields:
        if field.tag == "355":
            # MARC 21's security control. No other flavour has the tag, so a wrong --from cannot hide it.
            levels += field.values("aA") or [field.data or " ".join(value for _, value in field.subfields)]
        label = field.tag if names_secrecy_field(field.tag) else None
        for code, value in field.subfields or [("", field.data or "")]:
            text, term = value.strip(), terms.get(code)
            if label and text:
                levels.append(level_in_field(label, text))
            else:
                term = None if term == TERM else term
                read_as = term or ("description" if field.tag.startswith(_NOTE_BLOCKS) else ANY_TEXT)
                for mark in find_marks(read_as, text):
                    # A labelled level that no term carries is treated as a secrecy field.
                    if mark.level and (term is None or mark.result == PUBLIC):
                        levels.append(mark.level)
                    else:
                        marks.append((term or field.tag, mark))
            # Local fields are often pairs of a name and a value.
            label = text if term in (None, "description") and _is_marc_label(text) else None
    stated = set(record.values(TERM))
    new_levels = (level for level in dict.fromkeys(levels) if level.strip() and level not in stated)
    record.statements += (Statement(TERM, level) for level in new_levels)
    keep_marks(record, marks)
