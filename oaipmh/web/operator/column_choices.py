"""The rows of the upload page's table in which one says what each column means."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from metadata_formats.rules import Rules
from metadata_formats.tabular.headings import heading_key, number_kind
from metadata_formats.terms import TERMS
from oaipmh.imports.column_mapping import column_of
from oaipmh.imports.table_reader import read_by_heading

_USUAL_TERMS = (
    *("title", "alternative", "creator", "advisor", "grantor", "organization", "discipline", "degree", "degreeLevel"),
    *("granted", "defenseDate", "date", "subject", "abstract", "researchField", "language", "type", "landingPage"),
    *("accessStatus", "securityClassification", "description"),
)
#: A form's number of fields is limited. Each option repeats its column's heading, so a very long one is not offered.
_MAX_COLUMNS, _MAX_HEADING_LENGTH = 300, 200


class ColumnChoice(NamedTuple):
    heading: str
    #: What its heading alone makes of it.
    read_as: str | None
    #: Its meaning in the source's mapping, and in the form. The form sends only a choice that differs.
    stored: str
    chosen: str
    has_rule: bool
    is_secrecy: bool
    is_absent: bool

    @property
    def needs_attention(self) -> bool:
        return bool(self.chosen != self.stored or not (self.read_as or self.stored or self.has_rule))


def column_choices(in_file: Mapping[str, str | None], rules: Rules, mapping: Mapping[str, str]) -> dict[str, Any]:
    """Return the template's values. `in_file` has what each column was read as, if the file could be read."""
    chosen = {heading_key(heading): meaning for heading, meaning in mapping.items()}
    present = set(map(heading_key, in_file))
    absent = [rule.column for rule in rules.rules if rule.mapped and heading_key(rule.column or "") not in present]
    rows: dict[str, ColumnChoice] = {}
    for heading in filter(None, [*in_file, *absent]):
        key, column = heading_key(heading), column_of(heading, rules)
        read_as = None if key in chosen or column.meaning else in_file.get(heading)
        read_as = read_as or read_by_heading(heading, "", rules.extensions) or (number_kind(heading) and "key")
        meanings = column.meaning, chosen.get(key, column.meaning)
        if len(heading) <= _MAX_HEADING_LENGTH:
            choice = ColumnChoice(heading, read_as, *meanings, column.has_rule, column.is_secrecy, key not in present)
            rows.setdefault(key, choice)
    others = [term for term in TERMS if term not in _USUAL_TERMS]
    return {"columns": list(rows.values())[:_MAX_COLUMNS], "usual_terms": _USUAL_TERMS, "other_terms": others}
