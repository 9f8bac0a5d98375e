"""Imports files into a source. Every file is read to its end before the store changes."""

import json
import re
import tomllib
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import msgspec

from harvester import Item
from metadata_formats.extensions import Extensions
from metadata_formats.tabular.headings import heading_key
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.imports.batch import ImportBatch
from oaipmh.imports.column_mapping import with_mapping
from oaipmh.imports.file_decoding import encoding_named
from oaipmh.imports.mended_rows import mended_rejections, partly_repeated
from oaipmh.imports.row_keys import RowKeys
from oaipmh.ingest import held_deletions
from oaipmh.ingest.commit import Intake, served_identifiers
from oaipmh.ingest.file_record_keys import is_row
from oaipmh.ingest.reprocess import reprocess
from oaipmh.ingest.run_recording import recorded_run, source_lock
from oaipmh.ingest.source_reader import SourceReader
from oaipmh.ingest.transform import TransformContext
from oaipmh.ingest.workers import shared_pool
from oaipmh.logs import one_line
from oaipmh.settings import Settings
from oaipmh.sources.config import check_name
from oaipmh.sources.logged_changes import log_settings
from oaipmh.sources.ownership import add_source
from oaipmh.store import Store, change_log, file_places, items, records, rejections, runs, sources
from oaipmh.store.file_places import FilePlace
from oaipmh.store.runs import Run
from oaipmh.store.sources import Config, Progress, Source, Timing

_KEY_LINE = re.compile(r"""^[ \t]*(?:key|"key"|'key')[ \t]*=.*\n?""", re.MULTILINE)


def declared_key(rules: str | None) -> str | None:
    key = tomllib.loads(rules or "").get("key")
    return key if isinstance(key, str) else None


def with_key(rules: str | None, column: str) -> str | None:
    """Return the rules with `column` as their key. An empty `column` removes the key."""
    text, column = rules or "", column.strip()
    if (declared_key(text) or "") == column:
        return rules
    if not column.isprintable():
        raise UsageError(
            "import.bad_key_heading",
            "{column!r} cannot be a column's heading. Give the heading on one line.",
            column=column,
        )
    rest = _KEY_LINE.sub("", text, count=1) if declared_key(text) else text
    changed = f"key = {json.dumps(column, ensure_ascii=False)}\n{rest}" if column else rest
    try:
        if tomllib.loads(changed) | {"key": column} == tomllib.loads(text) | {"key": column}:
            return changed
    except tomllib.TOMLDecodeError:
        pass
    raise UsageError(
        "import.key_in_rules",
        "the key in the source's rules cannot be changed from here. Change it in the rules themselves.",
    )


@dataclass(frozen=True)
class ImportRequest:
    source: str
    paths: Sequence[Path]
    #: The checked text of rules and a stylesheet, which the source then keeps. None leaves the source's own.
    rules: str | None = None
    xslt: str | None = None
    #: Delete the source's records that the files lack.
    replace: bool = False
    #: The name that messages use for a path. An upload has a temporary path.
    names: Mapping[Path, str] = field(default_factory=dict)
    #: The column to declare as the key in the source's rules. Empty to declare none; None leaves the rules alone.
    key: str | None = None
    #: The encoding of text files that do not show their own.
    encoding: str | None = None
    #: The code of the university of a source that this import makes.
    university: str | None = None
    #: What columns mean, by heading, to be added to the source's rules. See `column_mapping`.
    columns: Mapping[str, str] = field(default_factory=dict)

    def config(self, source: Source | None, extensions: Extensions) -> Config:
        """Return the configuration that the source has after this import."""
        config = source.config if source and not source.removed else Config(university=self.university)
        if config.url:
            raise UsageError(
                "import.harvested_source",
                "{name} is harvested, and would lose what its repository lacks. Use another --source.",
                name=self.source,
            )
        rules, xslt = (config.rules if self.rules is None else self.rules), self.xslt or config.xslt
        if self.key is not None:
            rules = with_key(rules, self.key)
        if self.columns:
            rules = with_mapping(rules, SourceReader(rules, extensions=extensions).rules, self.columns)
        return msgspec.structs.replace(config, rules=rules or None, xslt=xslt)


def find_source(store: Store | None, name: str) -> Source | None:
    if store is None:
        return None
    with store.read() as connection:
        return sources.find(connection, name)


@contextmanager
def read_files(request: ImportRequest, settings: Settings, store: Store | None) -> Iterator[ImportBatch]:
    """Read and check the files. `store` is None if there is none yet, so that a failed import does not create one."""
    source = find_source(store, check_name(request.source))
    config = request.config(source, settings.extensions)
    encoding = encoding_named(request.encoding) if request.encoding else None
    reading = SourceReader(config.rules, config.xslt, settings.extensions, infers=settings.disciplines.infer)
    if store:
        source_id = source.id if source else 0
        reading = SourceReader.of(store, Source(source_id, request.source, config, Progress(), Timing(), removed=False))
    reading.check()
    keys = (reading.rules.key, declared_key(source.config.rules) if source else None)
    with ImportBatch(
        TransformContext(reading, request.source, settings.options), {heading_key(key) for key in keys if key}
    ) as batch:
        with shared_pool(settings.harvest.processes) as pool:
            for path in request.paths:
                batch.add(path, request.names.get(path) or str(path), pool, encoding)
        if request.replace and not len(batch):
            raise UsageError(
                "import.nothing_to_replace_with",
                "the files hold no record, so --replace would delete all. Check them, or use `oaihub source remove`.",
            )
        yield batch


def import_batch(
    store: Store, request: ImportRequest, batch: ImportBatch, on_page: Callable[[Run, int | None], None] | None = None
) -> Run:
    with store.write() as writer:
        store.repository_id(writer.connection)
        existing = sources.find(writer.connection, request.source)
        if existing is None or existing.removed:
            add_source(writer, request.source, request.config(None, store.settings.extensions), Timing())
    with source_lock(store, request.source) as source:
        has_new_rules = brings_new_rules(store, request, source)
        before, source.config = source.config, request.config(source, store.settings.extensions)
        with store.write() as writer:
            sources.save(writer.connection, source, source.config)
            log_settings(writer, source.name, before, source.config)
            files = ", ".join(one_line(request.names.get(path) or path.name) for path in request.paths)
            change_log.add(writer, "imported", source.name, files, source=source.name)
        with recorded_run(store, source, "import") as intake:
            source.progress.listing += 1
            keys = RowKeys(batch, store, source)
            for notice in keys.notices:
                intake.run.report(*notice)
            _prepare(store, source, keys, request.replace)
            nameless = 0
            # The source's rules may have been changed while the files were read.
            is_current = batch.context.reading.version == intake.context.reading.version
            for positions, page, results in keys.pages():
                nameless += sum(item.identifier is None for item in page)
                intake.take(page, results=results if is_current else None)
                _save_places(store, source, request, zip(page, map(batch.file_and_place, positions), strict=True))
                if on_page:
                    on_page(intake.run, len(batch))
            intake.run.unchanged += keys.copies
            if request.replace:
                _delete_absent(intake, nameless)
            fail_if_nothing_stored(intake.run)
    if has_new_rules:
        _apply_new_rules(store, intake.run)
    return intake.run


def _save_places(
    store: Store, source: Source, request: ImportRequest, found: Iterable[tuple[Item, tuple[str, Message]]]
) -> None:
    """Save where each record was found. Members read this, so the folders of the server are left out."""
    folders = [f"{path.parent}/" for path in request.paths]

    @cache
    def name_of(file: str) -> str:
        return one_line(min((file.removeprefix(folder) for folder in folders), key=len))

    places = {
        item.identifier: FilePlace(name_of(file), place, is_row(item.original))
        for item, (file, place) in found
        if item.identifier
    }
    with store.write() as writer:
        file_places.save(writer.connection, source.id, places)


def fail_if_nothing_stored(run: Run) -> None:
    """Fail an import that leaves no record of its files in the store. One that finds them unchanged succeeds."""
    if not (run.added or run.updated or run.unchanged or run.deleted):
        run.end_with(
            Message("import.nothing_stored", "nothing was stored: the files hold no record, or all were rejected")
        )


def import_files(store: Store, name: str, paths: Sequence[Path]) -> Run:
    """Read files and import them, with the source's own rules."""
    request = ImportRequest(name, paths)
    with read_files(request, store.settings, store) as batch:
        return import_batch(store, request, batch)


def brings_new_rules(store: Store, request: ImportRequest, source: Source) -> bool:
    """True if the import must reprocess the source: it changes the rules, or an interrupted run left that undone."""
    if request.config(source, store.settings.extensions) != source.config:
        return True
    with store.read() as connection:
        has_ended_early = any(run.status != "complete" for run in runs.latest(connection, source, 1))
    return has_ended_early and source.progress.reading_version != SourceReader.of(store, source).version


def _prepare(store: Store, source: Source, keys: RowKeys, replace: bool) -> None:
    """Clear mended rejections, give items their new keys, and suppress what must not be served meanwhile."""
    with store.read() as connection:
        mended = mended_rejections(connection, source, keys, replace)
    source.progress.partly_repeated = partly_repeated(source, keys)
    with store.write() as writer:
        connection = writer.connection
        rejections.clear(connection, source.id, mended)
        items.change_keys(writer, source.id, keys.new_keys)
        entries = records.by_item(connection, sorted(keys.suppressed_items))
        rows = keys.page(sorted(keys.suppressed_rows)).items
        for item, identifier in zip(rows, served_identifiers(rows, store, connection, source), strict=True):
            items.add_suppressed(writer, source.id, item.identifier or "", identifier)
        records.publish(writer, [records.edit(entry, suppressed=True) for entry in entries.values()])


def _delete_absent(intake: Intake, nameless: int) -> None:
    """Delete the records that the files lack, unless they may be among the `nameless` rejected ones."""
    store, source = intake.store, intake.source
    for page in held_deletions.item_pages(intake, ["live"], source.progress.listing):
        with store.write() as writer:
            items.hold(writer.connection, source.id, [existing.identifier for existing in page])
    with store.read() as connection:
        count = items.count(connection, source.id, ["held"])
    if count and nameless:
        intake.run.report("held", describe_held_for_rejections(count, source.name))
    else:
        held_deletions.delete_held_unless_too_many(intake)


def describe_held_for_rejections(count: int, name: str) -> str:
    return Message(
        "import.deletions_held",
        "{count:,} records are not in the files, but may be among the rejected; their deletion is held "
        "until they return in the repaired files, or you run `oaihub source approve-deletions {name}`",
        count=count,
        name=name,
    )


def count_reprocessing(run: Run, reprocessing: Run) -> None:
    """Add to an import's counts what its new rules did to the stored records."""
    run.updated += reprocessing.updated
    run.unchanged = max(run.unchanged - reprocessing.updated, 0)
    run.withheld += reprocessing.withheld
    run.inferred = reprocessing.inferred


def _apply_new_rules(store: Store, run: Run) -> None:
    """Reprocess the source, so that new rules also apply to unchanged rows and to those of earlier imports."""
    count_reprocessing(run, reprocessing := reprocess(store, run.source))
    if reprocessing.status != "complete":
        run.end_with(
            Message(
                "import.rules_not_applied",
                "the new rules were not applied to every record; run `oaihub reprocess {name}`",
                name=run.source,
            )
        )
