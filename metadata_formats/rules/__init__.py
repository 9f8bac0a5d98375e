"""Source rules: a librarian's corrections for one source, applied between reading and normalising."""

from metadata_formats.rules.applying import fill_gaps, read_with
from metadata_formats.rules.constants import discipline_code
from metadata_formats.rules.loading import Rules, parse_rules
from metadata_formats.rules.rule import BadRules
from metadata_formats.rules.xslt import Transform, stylesheet_text

__all__ = [
    "BadRules",
    "Rules",
    "Transform",
    "discipline_code",
    "fill_gaps",
    "parse_rules",
    "read_with",
    "stylesheet_text",
]
