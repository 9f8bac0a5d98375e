"""Checks a record against a standard.

A profile is one module here, named in `PROFILES`. Each kind of finding is a `Check`, whose problem and remedy are
translated in `oaihub_messages/translations/zh/validation.po`. After a change, run `python -m docs.tables`.
"""

from metadata_formats.reader_base import UnreadableMetadata
from metadata_formats.validation import basic, ccfc, materials, thesis
from metadata_formats.validation.findings import Candidate, Check, Finding
from oaihub_messages.translation import Text

#: Each profile is a function that yields the findings for a candidate.
PROFILES = {
    "basic": basic.check,
    "thesis": thesis.check,
    "thesis-minimal": thesis.check_minimal,
    "ccfc": ccfc.check,
    "materials": materials.check,
}

UNREADABLE = Check(
    "unreadable",
    "error",
    Text("The record cannot be read ({cause})"),
    Text("Correct the record, or export it again from its system"),
)


def validate(candidate: Candidate, profile: str) -> list[Finding]:
    try:
        return list(dict.fromkeys(PROFILES[profile](candidate)))
    except UnreadableMetadata as error:
        return [UNREADABLE.at("/", "", profile, cause=error)]
