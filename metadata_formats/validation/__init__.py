"""Checks a record against a standard. A profile is a module here with `check(candidate)`, which yields findings."""

from importlib import import_module

from metadata_formats.readers.reader import UnreadableMetadata
from metadata_formats.validation.findings import Candidate, Check, Finding, Text

PROFILES = ("basic", "thesis", "thesis-minimal", "ccfc", "materials")

UNREADABLE = Check(
    "unreadable",
    "error",
    Text("无法读取该记录（{cause}）", "The record cannot be read ({cause})"),
    Text("请修正该记录，或从源系统重新导出", "Mend the record, or export it again from its system"),
)


def validate(candidate: Candidate, profile: str) -> list[Finding]:
    module = import_module(f"{__name__}.{profile.replace('-', '_')}")
    try:
        return list(dict.fromkeys(module.check(candidate)))
    except UnreadableMetadata as error:
        return [UNREADABLE.at("/", "", profile, cause=error)]
