"""Imports files into a source, or shows what that would do. Every file is read to its end before the store changes."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import msgspec

from harvester import Item
from oaipmh.errors import UsageError
from oaipmh.ingest import follow_up
from oaipmh.ingest.files.batch import Batch
from oaipmh.ingest.files.earlier import Earlier
from oaipmh.ingest.intake import Intake
from oaipmh.ingest.reading import Reading
from oaipmh.ingest.reprocess import reprocess
from oaipmh.ingest.running import recorded_run, source_lock
from oaipmh.ingest.side import shared_pool
from oaipmh.ingest.versions import Maker
from oaipmh.operations.source_config import check_name
from oaipmh.settings import Settings
from oaipmh.store import Store, items, sources
from oaipmh.store.runs import Run
from oaipmh.store.sources import Config, Progress, Source, Timing


@dataclass(frozen=True)
class Request:
    source: str
    paths: Sequence[Path]
    #: The checked text of rules and a stylesheet, which the source then keeps. None leaves the source's own.
    rules: str | None = None
    xslt: str | None = None
    #: Delete the source's records that the files lack.
    replace: bool = False
    #: What messages call a path, if not by its own name: for uploads.
    names: Mapping[Path, str] = field(default_factory=dict)

    def config(self, source: Source | None) -> Config:
        config = source.config if source and not source.removed else Config()
        if config.url:
            raise UsageError(
                f"{self.source} is harvested, and would lose what its repository lacks. Use another --source."
            )
        rules, xslt = (config.rules if self.rules is None else self.rules), self.xslt or config.xslt
        return msgspec.structs.replace(config, rules=rules or None, xslt=xslt)


def find_source(store: Store | None, name: str) -> Source | None:
    if store is None:
        return None
    with store.read() as connection:
        return sources.find(connection, name)


@contextmanager
def read_files(request: Request, settings: Settings, store: Store | None) -> Iterator[Batch]:
    """Raises for a wrong file. `store` is None where there is none yet, so that a wrong call does not make one."""
    source = find_source(store, check_name(request.source))
    config = request.config(source)
    reading = Reading(config.rules, config.xslt, settings.extensions)
    if store:
        reading = Reading.of(store, Source(0, request.source, config, Progress(), Timing(), removed=False))
    reading.check()
    earlier = Earlier.of(store, source.id, bool(reading.rules.key)) if store and source else Earlier()
    with Batch(Maker(reading, request.source, settings.options), earlier) as batch:
        with shared_pool(settings.harvest.processes) as pool:
            for path in request.paths:
                batch.add(path, request.names.get(path) or str(path), pool)
        if request.replace and not len(batch):
            raise UsageError(
                "the files hold no record, so --replace would delete all. Check them, or use `oaihub source remove`."
            )
        yield batch


def import_batch(
    store: Store, request: Request, batch: Batch, on_page: Callable[[Run, int | None], None] | None = None
) -> Run:
    with store.write() as writer:
        store.repository_id(writer.connection)
        known = sources.find(writer.connection, request.source)
        if known is None or known.removed:
            sources.add(writer.connection, request.source, request.config(None), Timing())
    with source_lock(store, request.source) as source:
        before, source.config = source.config, request.config(source)
        with store.write() as writer:
            sources.save(writer.connection, source, source.config)
        with recorded_run(store, source, "import") as intake:
            source.progress.listing += 1
            for notice in batch.notices():
                intake.run.report(*notice)
            nameless = 0
            # The source's rules may have been changed while the files were read.
            is_current = batch.maker.reading.version == intake.maker.reading.version
            for page, made in batch.pages(by_key=True):
                nameless += sum(item.identifier is None for item in page)
                intake.take(page, made=made if is_current else None)
                if on_page:
                    on_page(intake.run, len(batch))
            intake.run.unchanged += batch.copies
            _delete_absent(intake, batch, request.replace, nameless)
    if source.config != before:
        _apply_new_rules(store, intake.run)
    return intake.run


def import_files(store: Store, name: str, paths: Sequence[Path]) -> Run:
    """Both steps, with the source's own rules."""
    request = Request(name, paths)
    with read_files(request, store.settings, store) as batch:
        return import_batch(store, request, batch)


def _delete_absent(intake: Intake, batch: Batch, replace: bool, nameless: int) -> None:
    store, source = intake.store, intake.source
    for page in follow_up.pages_of(intake, ["live"], source.progress.listing):
        names = [known.identifier for known in page]
        if superseded := [name for name in names if batch.supersedes(name)]:
            intake.take([Item(name, deleted=True) for name in superseded])
        if replace:
            with store.write() as writer:
                items.hold(writer.connection, source.id, sorted(set(names).difference(superseded)))
    if not replace:
        return
    with store.read() as connection:
        held = items.count(connection, source.id, ["held"])
    if held and nameless:
        intake.run.report("held", held_for_rejections(held, source.name))
    else:
        follow_up.delete_held_unless_too_many(intake)


def held_for_rejections(count: int, name: str) -> str:
    return (
        f"{count:,} records are not in the files, but may be among the rejected; their deletion is held until you "
        f"import the mended files, or run `oaihub source approve-deletions {name}`"
    )


def _apply_new_rules(store: Store, run: Run) -> None:
    """To the rows that the import passed over as unchanged, and those of earlier files."""
    again = reprocess(store, run.source)
    run.updated += again.updated
    run.unchanged = max(run.unchanged - again.updated, 0)
    run.withheld += again.withheld
    if again.status != "complete":
        run.end_with(f"the new rules were not applied to every record; run `oaihub reprocess {run.source}`")
