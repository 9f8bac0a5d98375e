"""The basic profile. The basic set makes nothing mandatory and has no recording rules."""

from collections.abc import Iterator

from metadata_formats.validation.findings import Candidate, Finding
from metadata_formats.validation.statements import Standard, check_statements

# Section 1 allows extension, by rules that are in another document.
BASIC = Standard("basic", list_clause="4", extension_clause="1")


def check(candidate: Candidate) -> Iterator[Finding]:
    return check_statements(candidate.stated, BASIC)
