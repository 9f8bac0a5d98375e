"""Crosswalks: read a metadata record, normalise and classify it, and write it in any served format."""

from lxml.etree import _Element

from metadata_formats.disciplines import Discipline, match_discipline
from metadata_formats.reader_base import UnreadableMetadata
from metadata_formats.readers import (
    READABLE,
    is_record,
    read,
    richest,
)
from metadata_formats.record import Problem, Record, Statement, is_thesis, main_date
from metadata_formats.secrecy import is_withheld
from metadata_formats.sets import FIXED_SETS, set_name, sets_of
from metadata_formats.theses import normalise
from metadata_formats.versions import WRITING_VERSION, reading_version
from metadata_formats.writers import FORMATS, SCHEMA_DIRECTORY
from metadata_formats.writers.base import Format
from metadata_formats.xml_text import escape

__all__ = [
    "FIXED_SETS",
    "FORMATS",
    "READABLE",
    "SCHEMA_DIRECTORY",
    "WRITING_VERSION",
    "Discipline",
    "Format",
    "Problem",
    "Record",
    "Statement",
    "UnreadableMetadata",
    "crosswalk",
    "escape",
    "is_record",
    "is_thesis",
    "is_withheld",
    "main_date",
    "match_discipline",
    "normalise",
    "read",
    "reading_version",
    "richest",
    "set_name",
    "sets_of",
]


def crosswalk(element: _Element) -> Record:
    """Read, normalise and classify a metadata root."""
    return normalise(read(element))
