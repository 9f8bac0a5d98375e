"""Tests a repository before it becomes a source, and reports on a sample of its records. Nothing is stored."""

import shlex
from collections import Counter
from contextlib import suppress
from itertools import islice

import msgspec

from harvester import Client, HarvestError, Item, PageError
from harvester.probe import Finding, Probe
from metadata_formats import is_thesis, is_withheld, richest, sets_of
from metadata_formats.secrecy.set_and_file_names import marks_in_set
from oaihub_messages import Message
from oaipmh.errors import OaihubError
from oaipmh.imports.dry_run import Sample
from oaipmh.ingest.harvest.format_selection import OAI_DC, is_empty, looks_withheld
from oaipmh.ingest.original_annotations import with_listed_sets, with_sets_and_about
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import Failure, TransformContext, transform
from oaipmh.settings import Settings
from oaipmh.sources.config import clean_config, mask_secrets, name_for, open_interactive_client
from oaipmh.sources.proposal import Proposal, propose
from oaipmh.store.sources import Config

_SAMPLES_SHOWN = 3


class CheckReport(msgspec.Struct):
    url: str
    findings: list[Finding]
    sample: dict[str, int]
    #: True if records could be listed and read. `command` is then the command that adds the source.
    usable: bool
    command: str | None
    title: str = ""
    #: The offered formats that we can read, richest first. `prefix` is the format of the sample.
    formats: list[str] = []
    prefix: str | None = None
    #: Set names by setSpec, up to the number that the caller asked for.
    sets: dict[str, str] = {}
    #: A few normalised records, theses first. Withheld records are never included.
    records: list[Sample] = []
    #: The university that it seems to belong to.
    university: Proposal | None = None


def check_repository(config: Config, settings: Settings, sets: int = 0) -> CheckReport:
    """Test a repository. `sets` is the largest number of set names to fetch."""
    config = clean_config(config)
    with open_interactive_client(config, settings) as client:
        probe = Probe(client)
        try:
            probe.identify()
            readable = richest(probe.formats().items())
            probe.sets()
            prefixes = [config.format] if config.format else readable or ["oai_dc"]
            sample = probe.records(prefixes, next(iter(config.sets), None))
            oai_dc = _fetch_oai_dc(client, probe) if OAI_DC in readable and probe.prefix not in (None, OAI_DC) else {}
        except HarvestError as error:
            raise OaihubError("check.failed", "{address}: {cause}.", address=client.endpoint, cause=error) from None
        names = fetch_set_names(client, sets)
        lacking = [item for item in sample if oai_dc and not item.deleted and is_empty(item)]
        if oai_dc:
            sample = _merge_oai_dc(sample, oai_dc, bool(config.format))
        known_names = probe.set_names | names
        if probe.spec and any(marks_in_set(probe.spec, known_names)):
            # A harvest withholds the members of a secret set even if their headers do not name it.
            sample = [with_listed_sets(item, [probe.spec]) for item in sample]
        reading = SourceReader(extensions=settings.extensions, set_names=known_names, infers=settings.disciplines.infer)
        counts, records = _count_sample(sample, TransformContext(reading, options=settings.options))
        title = str(probe.findings[0].text)
        proposal = propose(title, [shown.record for shown in records])
        records = records[:_SAMPLES_SHOWN]
        if oai_dc:
            records = [record for record in records if _is_public_in_oai_dc(client, record.key, oai_dc)]
        if moved := client.transport.moved_to:
            text = Message("check.redirects", "redirects to {moved}; use that address", moved=moved)
            probe.findings.append(Finding("address", False, text))
    formats = (
        Message("text.either", "{first} or {second}", first=probe.prefix, second=OAI_DC)
        if oai_dc and not config.format
        else probe.prefix
    )
    summary = Message(
        "check.sample",
        "of {records} records in {formats}, {theses} are theses and {with_discipline} of those have a "
        "discipline; {deleted} are deleted, {classified} classified and {unreadable} unreadable",
        formats=formats,
        records=counts["records"],
        theses=counts["theses"],
        with_discipline=counts["with_discipline"],
        deleted=counts["deleted"],
        classified=counts["classified"],
        unreadable=counts["unreadable"],
    )
    usable = probe.prefix is not None and (not sample or counts["unreadable"] < len(sample))
    if lacking:
        if config.format:
            outcome = Message("check.left_out", "such records are left out")
        else:
            outcome = Message("check.other_format", "such records are harvested in another format")
        text = Message(
            "check.no_metadata",
            "{count} records have no metadata in {prefix}; {outcome}",
            outcome=outcome,
            count=len(lacking),
            prefix=probe.prefix,
        )
        probe.findings.append(Finding("formats", True, text))
    if probe.prefix:
        probe.findings.append(Finding("sample", not counts["unreadable"], summary))
    if proposal:
        text = Message(
            "check.university", "it seems to belong to {name}: {reason}", name=proposal.name, reason=proposal.reason
        )
        probe.findings.append(Finding("university", True, text))
    command = _add_command(config, proposal) if usable else None
    return CheckReport(
        client.endpoint,
        probe.findings,
        counts,
        usable,
        command,
        title,
        readable,
        probe.prefix,
        names,
        records,
        proposal,
    )


def _fetch_oai_dc(client: Client, probe: Probe) -> dict[str, Item]:
    """Return the first page of records in oai_dc, by identifier."""
    with suppress(PageError):
        arguments = {"verb": "ListRecords", "metadataPrefix": OAI_DC} | ({"set": probe.spec} if probe.spec else {})
        return {item.identifier: item for item in client.page(arguments).items if item.identifier}
    return {}


def _merge_oai_dc(sample: list[Item], oai_dc: dict[str, Item], has_format: bool) -> list[Item]:
    """Merge each record with its oai_dc, as a harvest would. Unless a format was named, add oai_dc-only records."""
    rest, merged = dict(oai_dc), []
    for item in sample:
        if item.deleted or not is_empty(item):
            version = rest.pop(item.identifier or "", None)
            merged.append(with_sets_and_about(item, item.sets, [version]) if version else item)
    return merged if has_format else [*merged, *rest.values()]


def _is_public_in_oai_dc(client: Client, identifier: str, oai_dc: dict[str, Item]) -> bool:
    """True if the record's oai_dc has no secrecy mark. Records in `oai_dc` have been checked already."""
    try:
        return identifier in oai_dc or not looks_withheld(client.record(identifier, OAI_DC))
    except HarvestError:
        return False


def fetch_set_names(client: Client, limit: int) -> dict[str, str]:
    """Return the names of the first sets, by setSpec. There are none if ListSets fails."""
    names = {}
    with suppress(HarvestError):
        for entry in islice(client.sets(), limit):
            names[entry.setSpec] = entry.setName
    return names


def _count_sample(sample: list[Item], context: TransformContext) -> tuple[dict[str, int], list[Sample]]:
    records: list[Sample] = []
    counts = Counter(dict.fromkeys(("theses", "with_discipline", "deleted", "classified", "unreadable"), 0))
    live = [item for item in sample if not item.deleted]
    counts["deleted"] = len(sample) - len(live)
    for item, result in zip(live, transform(live, context), strict=True):
        if isinstance(result, Failure):
            counts["unreadable"] += 1
            continue
        record = result.record
        counts["classified"] += is_withheld(record)
        counts["theses"] += is_thesis(record)
        counts["with_discipline"] += is_thesis(record) and "discipline:unclassified" not in sets_of(record)
        if not is_withheld(record):
            records.append(Sample(item.identifier or "", sets_of(record), record))
    return {"records": len(sample), **counts}, sorted(records, key=lambda shown: not is_thesis(shown.record))


def _add_command(config: Config, proposal: Proposal | None) -> str:
    name = name_for(config.url or "")
    shown = mask_secrets(name, config)
    options = [("--format", shown.format), *(("--set", spec) for spec in shown.sets)]
    options += [("--username", shown.username), ("--password", shown.password), ("--proxy", shown.proxy)]
    options += [("--header", f"{header}: {value}") for header, value in shown.headers.items()]
    options += [("--ca-file", shown.ca_file), ("--delay", f"{shown.delay:g}" if shown.delay else None)]
    options.append(("--university", proposal.university if proposal else None))
    words = [word for option, value in options if value for word in (option, value)]
    return shlex.join(["oaihub", "source", "add", name, shown.url or "", *words])
