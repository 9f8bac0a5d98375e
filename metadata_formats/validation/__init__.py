"""Checks a record against a standard. A profile is a module here with `check(candidate)`, which yields findings."""

from importlib import import_module

from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.validation.findings import Candidate, Check, Finding
from oaihub_messages.translation import Text

PROFILES = ("basic", "thesis", "thesis-minimal", "ccfc", "materials")

UNREADABLE = Check(
    "unreadable",
    "error",
    Text("The record cannot be read ({cause})"),
    Text("Correct the record, or export it again from its system"),
)


def validate(candidate: Candidate, profile: str) -> list[Finding]:
    module = import_module(f"{__name__}.{profile.replace('-', '_')}")
    try:
        return list(dict.fromkeys(module.check(candidate)))
    except UnreadableMetadata as error:
        return [UNREADABLE.at("/", "", profile, cause=error)]
