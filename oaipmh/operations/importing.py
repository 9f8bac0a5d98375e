"""Imports files into a source."""

from collections.abc import Sequence
from pathlib import Path

from harvester import Item, Options
from oaipmh.errors import UsageError
from oaipmh.ingest.files import read_file
from oaipmh.ingest.running import recorded_run, source_lock
from oaipmh.operations.source_config import check_name
from oaipmh.store import Store, sources
from oaipmh.store.bulk import chunks
from oaipmh.store.runs import Run
from oaipmh.store.sources import Config, Timing

_PAGE = 500


def check_files(paths: Sequence[Path], options: Options) -> None:
    """Before the store is opened, so that one wrong file among many leaves it untouched."""
    for path in paths:
        read_file(path, options)


def import_files(store: Store, name: str, paths: Sequence[Path]) -> Run:
    with store.write() as writer:
        store.repository_id(writer.connection)
        source = sources.find(writer.connection, check_name(name))
        if source is None or source.removed:
            sources.add(writer.connection, name, Config(), Timing())
        elif source.config.url:
            raise UsageError(f"{name} is harvested, and would lose what its repository lacks. Use another --source.")
    with source_lock(store, name) as source, recorded_run(store, source, "import") as intake:
        source.progress.listing += 1
        for path in paths:
            found = read_file(path, store.settings.options)
            _report_shared_keys(found, path, intake.run)
            for page in chunks(found, _PAGE):
                intake.take(page)
    return intake.run


def _report_shared_keys(found: Sequence[Item], path: Path, run: Run) -> None:
    digests: dict[str, bytes] = {}
    for item in found:
        if item.identifier and digests.setdefault(item.identifier, item.digest) != item.digest:
            run.report(
                "repeat",
                f"{path.name} has different records with this key; the last is kept",
                item.identifier,
            )
