"""Degree disciplines: the catalogues, matching a text against them, and assigning them to records."""

from metadata_formats.disciplines.catalogues import NO_DISCIPLINE, Discipline, by_code, text_key, tree
from metadata_formats.disciplines.matches import INFERRED, INFERRED_MARK, INFERRED_MARK_IN_ENGLISH, is_inferred
from metadata_formats.disciplines.matching import MAX_TEXT_LENGTH, explain, explain_unit, match_discipline, suggest

__all__ = [
    "INFERRED",
    "INFERRED_MARK",
    "INFERRED_MARK_IN_ENGLISH",
    "MAX_TEXT_LENGTH",
    "NO_DISCIPLINE",
    "Discipline",
    "by_code",
    "explain",
    "explain_unit",
    "is_inferred",
    "match_discipline",
    "suggest",
    "text_key",
    "tree",
]
