"""Validates the records of a file. No store is used."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from harvester import Item
from metadata_formats.validation import PROFILES, UNREADABLE, validate
from metadata_formats.validation.findings import Candidate, Check, Finding, Language, Severity, Text
from oaipmh.errors import UsageError
from oaipmh.ingest.files import read_file
from oaipmh.ingest.reading import Reading, load_rules
from oaipmh.settings import Settings

REPAIRED = Check(
    "repaired",
    "warning",
    Text("记录经修复后才能读取", "The record could be read only after a repair"),
    Text("请从源系统重新导出；其他程序可能拒绝该记录", "Export it again from its system; other programs may refuse it"),
)
SAME_KEY = Check(
    "same-key",
    "warning",
    Text("与第 {number} 条记录的标识相同", "Record {number} has the same key"),
    Text("请删除重复记录，或给每条记录唯一的标识符", "Remove the duplicate, or give each an identifier of its own"),
)


@dataclass
class Validation:
    records: int = 0
    findings: list[Finding] = field(default_factory=list)

    def count(self, severity: Severity) -> int:
        return sum(finding.severity == severity for finding in self.findings)


def in_words(finding: Finding, language: Language) -> dict[str, str]:
    """A finding as plain text, in one language."""
    fields = {"record": finding.record, **finding._asdict()}
    return {name: value.said_in(language) if isinstance(value, Text) else value for name, value in fields.items()}


def _findings(item: Item, profile: str, reading: Reading | None, seen: set[str]) -> Iterator[Finding]:
    if item.repairs:
        yield REPAIRED.at("/", "; ".join(item.repairs), profile)
    if item.metadata is None:
        yield UNREADABLE.at("/", "", profile, cause=item.fault or "it has no metadata")
    elif reading:
        candidate = Candidate(
            item.metadata, seen, lambda _: reading.read(item), lambda r: reading.normalise(r, item.sets)
        )
        yield from validate(candidate, profile)
    else:
        yield from validate(Candidate(item.metadata, seen), profile)


def validate_file(path: Path, profile: str, settings: Settings, rules: Path | None = None) -> Validation:
    if profile not in PROFILES:
        raise UsageError(f"there is no profile {profile!r}. Choose from: {', '.join(PROFILES)}.")
    reading = Reading(load_rules(rules)) if rules else None
    result = Validation()
    seen: set[str] = set()
    first_with_key: dict[str, int] = {}
    for number, item in enumerate(read_file(path, settings.options), 1):
        if item.deleted:
            continue
        findings = list(_findings(item, profile, reading, seen))
        if item.identifier and (first := first_with_key.setdefault(item.identifier, number)) != number:
            findings.append(SAME_KEY.at("/", item.identifier, profile, number=first))
        name = f"{number} ({item.identifier})" if item.identifier else str(number)
        result.records += 1
        result.findings += (finding._replace(record=name) for finding in findings)
    return result
