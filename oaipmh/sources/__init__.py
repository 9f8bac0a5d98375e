"""Adds, changes and removes sources, one at a time or from a file."""

import re
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path

import msgspec
import tomli_w

from metadata_formats import stored
from oaihub_messages import Message
from oaipmh.errors import UsageError
from oaipmh.ingest import held_deletions
from oaipmh.ingest.run_recording import recorded_run, source_lock
from oaipmh.ingest.source_reader import load_rules, load_xslt
from oaipmh.settings import Settings, read_toml
from oaipmh.sources.config import (
    apply_changes,
    check_name,
    clean_config,
    mask_secrets,
    name_for,
    unmask_secrets,
    verify,
)
from oaipmh.sources.logged_changes import log_settings
from oaipmh.sources.ownership import add_source, contact_lapses, hand_over, note_removal
from oaipmh.store import Store, Writer, change_log, items, records, rejections, runs, sources, universities
from oaipmh.store.runs import Run
from oaipmh.store.sources import Config, Source, Timing

_FILE_NAME = re.compile(r"[^\n=<#]+")
#: The settings that decide what a harvest asks for, and whether it can succeed.
HARVEST_FIELDS = ("url", "format", "sets", "xslt", "username", "password", "headers", "proxy", "ca_file")
_ADD_ANYWAY = Message("source.add_unchecked", "To add it without this check, use `oaihub source add --no-check`.")


class EditConflict(UsageError):
    """A field no longer has the value that an edit was meant to replace."""

    def __init__(self, field: str) -> None:
        super().__init__(Message("source.changed_meanwhile", "someone else has just changed {field}", field=field))
        self.field = field


def prepare_config(config: Config, settings: Settings, check: bool = True) -> Config:
    """Validate a new source's configuration. With `check`, also test the repository and take its title."""
    config = clean_config(config, settings.extensions)
    title = verify(config, settings, _ADD_ANYWAY) if check else None
    return msgspec.structs.replace(config, title=config.title or title)


def add(store: Store, name: str, config: Config) -> Source:
    with store.write() as writer:
        existing = sources.find(writer.connection, check_name(name))
        if existing and not existing.removed:
            raise UsageError(
                "source.name_taken",
                "there is a source {name} already. Choose another name, or use `oaihub source edit`.",
                name=name,
            )
        return _add(writer, name, config)


def _with_university_code(writer: Writer, config: Config) -> Config:
    """Replace a university's name or ROR id with its code. A name in no list gets a local entry."""
    text = (config.university or "").strip()
    code = universities.require(writer.connection, text, may_add=True).code if text else None
    return msgspec.structs.replace(config, university=code, contact=" ".join((config.contact or "").split()) or None)


def _add(writer: Writer, name: str, config: Config) -> Source:
    return add_source(writer, name, _with_university_code(writer, config), Timing(after=writer.now))


def prepare_urls(urls: Sequence[str], settings: Settings) -> list[Config]:
    """Return a configuration for each URL. Only new URLs are tested: a source that is down must not block `serve`."""
    configs = [clean_config(Config(url)) for url in urls]
    known = []
    if configs and Store.exists(settings):
        with Store(settings) as store:
            known = [config for config in configs if _find_by_url(store, config.url)]
    return [prepare_config(config, settings, check=config not in known) for config in configs]


def _find_by_url(store: Store, url: str | None) -> Source | None:
    with store.read() as connection:
        return next((source for source in sources.all_sources(connection) if source.config.url == url), None)


def find_or_add(store: Store, config: Config) -> Source:
    """Return the source with this URL. If there is none, add it under an unused name."""
    if source := _find_by_url(store, config.url):
        return source
    with store.read() as connection:
        taken = {existing.name for existing in sources.all_sources(connection)}
    stem = name_for(config.url or "")
    names = [stem, *(f"{stem}-{number}" for number in range(2, len(taken) + 2))]
    return add(store, next(name for name in names if name not in taken), config)


def edit(
    store: Store,
    name: str,
    changes: dict[str, object],
    check: bool = True,
    expected: Mapping[str, object] | None = None,
) -> Source:
    """Change a source. Raises `EditConflict` unless the fields in `expected` still have those values."""
    with store.read() as connection:
        source = sources.require(connection, name)
    config = apply_changes(source.config, changes, store.settings.extensions)
    if check and config.url and changes.keys() & {"url", "format", "sets", "xslt"}:
        verify(config, store.settings, "To change it without asking it, add --no-check.")
    with store.write() as writer:
        # Read again, because someone else may have changed the source while we tested the repository.
        source = sources.require(writer.connection, name)
        for field, value in (expected or {}).items():
            if getattr(source.config, field) != value:
                raise EditConflict(field)
        reconfigure(writer, source, apply_changes(source.config, changes, store.settings.extensions), changes)
        return sources.require(writer.connection, name)


def reconfigure(writer: Writer, source: Source, config: Config, given: Collection[str]) -> None:
    """Save a source's new settings. `given` names the fields that the operator has stated."""
    config = _with_university_code(writer, config)
    if contact_lapses(source.config, config, given):
        config = msgspec.structs.replace(config, contact=None)
    if config != source.config:
        sources.save(writer.connection, source, config)
        log_settings(writer, source.name, source.config, config)
    if config.university != source.config.university:
        # After the log's entry, which has the earlier settings.
        hand_over(writer.connection, source)
    timing = source.timing
    if config.schedule != source.config.schedule:
        # The new schedule starts now; its earlier times do not count as missed.
        timing = msgspec.structs.replace(timing, after=writer.now)
    if config.url and any(getattr(config, field) != getattr(source.config, field) for field in HARVEST_FIELDS):
        runs.mark_outdated(writer.connection, source)
        if timing.failures:
            # The change may be the repair, so try it at once.
            timing = msgspec.structs.replace(timing, failures=0, run_at=writer.now)
    if timing != source.timing:
        sources.save(writer.connection, source, timing)


def remove(store: Store, name: str) -> Run:
    """Remove a source. Its records become deleted headers, so that harvesters learn of the deletions."""
    with store.read() as connection:
        sources.require(connection, name)
    with source_lock(store, name) as source, recorded_run(store, source, "delete") as intake:
        # If this is interrupted, the source stays, and its next harvest is a full one.
        source.progress.scope = ""
        held_deletions.delete_all(intake, items.STORED)
        with store.write() as writer:
            rejections.clear_all(writer.connection, source.id)
            note_removal(writer.connection, source)
            sources.mark_removed(writer.connection, source)
            log_settings(writer, name, source.config, Config(), "removed")
    if intake.run.status != "complete":
        # Some records may have been deleted.
        change_log.add_now(store, "removed", name, intake.run.status, source=name)
    return intake.run


def list_held_deletions(store: Store, name: str) -> list[str]:
    with store.read() as connection:
        source = sources.require(connection, name)
        return [known.identifier for known in items.page(connection, source.id, ["held"], limit=None)]


def titles_of(store: Store, name: str, identifiers: Sequence[str]) -> dict[str, str]:
    """Return titles by source identifier, for the records that are served."""
    with store.read() as connection:
        known = items.by_identifier(connection, sources.require(connection, name).id, identifiers).values()
        entries = records.by_item(connection, [item.id for item in known])
    return {
        item.identifier: next(iter(stored.decode(content).values("title")), "")
        for item in known
        if entries[item.id].is_public and (content := entries[item.id].content)
    }


def approve_deletions(store: Store, name: str, shown: list[str]) -> Run:
    with source_lock(store, name) as source:
        if not set(list_held_deletions(store, name)) <= set(shown):
            raise UsageError(
                "source.more_vanished", "more records have vanished since the list was shown. Run the command again."
            )
        with recorded_run(store, source, "delete") as intake:
            held_deletions.delete_all(intake, ["held"])
    detail = f"{len(shown):,}" if intake.run.status == "complete" else intake.run.status
    change_log.add_now(store, "approved deletions", name, detail, source=name)
    return intake.run


def as_toml(selected: list[Source]) -> str:
    tables = [
        {"name": source.name} | msgspec.to_builtins(mask_secrets(source.name, source.config)) for source in selected
    ]
    return "\n".join(f"[[source]]\n{_toml_table(table)}" for table in tables)


def export_toml(store: Store, name: str | None = None) -> str:
    with store.read() as connection:
        return as_toml([sources.require(connection, name)] if name else sources.all_sources(connection))


def _toml_table(values: dict[str, object]) -> str:
    headers = values.pop("headers", None)
    text = tomli_w.dumps(values, multiline_strings=True)
    return text + (tomli_w.dumps({"source": {"headers": headers}}) if headers else "")


def read_file(path: Path, settings: Settings) -> dict[str, Config]:
    document = read_toml(path)
    tables = document.pop("source", [])
    if document or not tables or not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise UsageError(
            f"{path} must hold [[source]] tables and nothing else. `oaihub source export` writes an example."
        )
    configs: dict[str, Config] = {}
    for number, table in enumerate(tables, 1):
        name = str(table.pop("name", ""))
        try:
            if check_name(name) in configs:
                raise UsageError("the name is used twice.")
            config = _load_referenced_files(msgspec.convert(table, Config), path.parent, settings)
            configs[name] = clean_config(config, settings.extensions)
        except UsageError as error:
            raise UsageError(f"{path}, source {name or number}: {error}") from None
        except msgspec.ValidationError as error:
            keys = ", ".join(("name", *Config.__struct_fields__))
            raise UsageError(f"{path}, source {name}: {error}. Correct it there; the keys are {keys}.") from None
    return configs


def _load_referenced_files(config: Config, folder: Path, settings: Settings) -> Config:
    """Load rules and a stylesheet that are given as file names. They may also be given as text, as in an export."""
    rules, xslt = config.rules, config.xslt
    if rules and _FILE_NAME.fullmatch(rules):
        rules = load_rules(folder / rules, settings.extensions)
    if xslt and _FILE_NAME.fullmatch(xslt):
        xslt = load_xslt(folder / xslt)
    return msgspec.structs.replace(config, rules=rules or None, xslt=xslt or None)


def load(store: Store, configs: dict[str, Config]) -> None:
    """Add or update all the sources in one transaction."""
    with store.write() as writer:
        for name, config in configs.items():
            put_source(writer, name, config)


def put_source(writer: Writer, name: str, config: Config) -> None:
    """Add a source, or replace the settings of the one with this name."""
    source = sources.find(writer.connection, name)
    if source is None or source.removed:
        _add(writer, name, config)
    else:
        reconfigure(writer, source, unmask_secrets(name, config, source.config), Config.__struct_fields__)
