"""Validates the records of a file. No store is used."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from lxml.etree import _Element

from metadata_formats import Record
from metadata_formats.readers import read_leniently
from metadata_formats.validation import PROFILES, UNREADABLE, validate
from metadata_formats.validation.findings import Candidate, Check, Finding, Severity
from oaihub_messages.translation import Language, Text
from oaipmh.errors import OaihubError, UsageError
from oaipmh.imports.file_reader import FileRecord, FileReport, read_records
from oaipmh.ingest.source_reader import SourceReader, load_rules
from oaipmh.ingest.transform import TransformContext
from oaipmh.settings import Settings

REPAIRED = Check(
    "repaired",
    "warning",
    Text("The record could be read only after a repair"),
    Text("Export it again from its system; other programs may refuse it"),
)
SAME_KEY = Check(
    "same-key",
    "warning",
    Text("An earlier record, at {place}, has the same key"),
    Text("Remove the duplicate, or give each an identifier of its own"),
)


@dataclass
class Validation:
    records: int = 0
    findings: list[Finding] = field(default_factory=list)
    #: About the file as a whole, such as columns that were not read.
    remarks: list[str] = field(default_factory=list)

    def count(self, severity: Severity) -> int:
        return sum(finding.severity == severity for finding in self.findings)


def translate_finding(finding: Finding, language: Language) -> dict[str, str]:
    """Return the finding's fields as plain text in one language."""
    fields = {"record": finding.record, **finding._asdict()}
    return {name: value.translate(language) if isinstance(value, Text) else value for name, value in fields.items()}


def _check_record(located: FileRecord, profile: str, reading: SourceReader, seen: set[str]) -> Iterator[Finding]:
    item = located.item
    if item.repairs:
        yield REPAIRED.at("/", "; ".join(item.repairs), profile)
    if item.metadata is None:
        yield UNREADABLE.at("/", "", profile, cause=item.fault or "it has no metadata")
        return

    def read(element: _Element) -> Record:
        # Import refuses an empty record, but the standards allow one.
        is_empty = not any(text.strip() for text in element.itertext())
        return read_leniently(element) if is_empty else reading.extensions.adopt(reading.read(item))

    yield from validate(
        Candidate(item.metadata, seen, read, lambda record: reading.normalise(record, item.sets)), profile
    )


def validate_file(path: Path, profile: str, settings: Settings, rules: Path | None = None) -> Validation:
    if profile not in PROFILES:
        raise UsageError(f"there is no profile {profile!r}. Choose from: {', '.join(PROFILES)}.")
    reading = SourceReader(
        load_rules(rules, settings.extensions) if rules else None,
        extensions=settings.extensions,
        infers=settings.disciplines.infer,
    )
    result, survey = Validation(), FileReport(str(path))
    seen: set[str] = set()
    place_of_key: dict[str, str] = {}
    for located in read_records(path, TransformContext(reading, options=settings.options), survey):
        key, place = located.item.identifier, located.place
        if located.item.deleted:
            continue
        findings = list(_check_record(located, profile, reading, seen))
        if key and (first := place_of_key.setdefault(key, place)) != place:
            findings.append(SAME_KEY.at("/", key, profile, place=first))
        result.records += 1
        # A key that we made from the content would not help anyone to find the record.
        name = f"{place} ({key})" if key and not key.startswith("hash:") else place
        result.findings += (finding._replace(record=name) for finding in findings)
    if not result.records:
        raise OaihubError(f"{path} holds no record to check. Check that it is the right file.")
    result.remarks = [f"{kind}: {text}" for kind, text in survey.notices()]
    return result
