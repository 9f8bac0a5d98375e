"""Stores sources. Config, progress and timing are saved separately, because different processes change them at once."""

from collections.abc import Iterable
from typing import Any

import msgspec
from sqlalchemy import Connection, Row, bindparam, insert, literal, select, update

from harvester.urls_and_redaction import public_url
from oaipmh.errors import UsageError
from oaipmh.store import serving_rules, staging
from oaipmh.store.tables import sources

_BY_NAME = select(sources).where(sources.c.name == bindparam("name"))
_UPDATE = update(sources).where(sources.c.id == bindparam("source_id"))


class Config(msgspec.Struct, omit_defaults=True, forbid_unknown_fields=True, frozen=True):
    """The operator's settings for a source. A source without a URL is filled from files."""

    url: str | None = None
    title: str | None = None
    format: str | None = None
    sets: tuple[str, ...] = ()
    schedule: str | None = None
    paused: bool = False
    username: str | None = None
    password: str | None = None
    headers: dict[str, str] = {}
    proxy: str | None = None
    ca_file: str | None = None
    delay: float = 0
    #: The text of the source's rules, and of an XSLT to a format that we read.
    rules: str | None = None
    xslt: str | None = None
    #: The access status of its records that state none.
    default_access: str | None = None
    #: Serve only the source's theses. The rule `theses_only` is different: it says that all its records are theses.
    exclude_non_theses: bool = False
    #: The code of the university that the source belongs to. An aggregator has none.
    university: str | None = None
    #: Whom to ask about the source. It is never shown in public.
    contact: str | None = None

    @property
    def is_public(self) -> bool:
        """True if anyone can harvest the source, so that its address may be published."""
        if self.url is None or self.username or self.headers:
            return False
        return self.url == public_url(self.url) and "${" not in self.url


class Remembered(msgspec.Struct):
    """When a source's formats and sets were last read without any failure, and what a quick check needs from then."""

    at: int
    #: A hash of the source's settings and of the readers' version.
    settings: str
    days_only: bool


class Progress(msgspec.Struct, omit_defaults=True):
    """The state of harvesting. It is changed only under the source's lock."""

    #: The address, format and sets that the other fields apply to.
    scope: str = ""
    #: The formats that are harvested, the richest first. `prefix` is the first of them.
    formats: list[str] = []
    prefix: str | None = None
    #: All the sets of a source that lists no records unless a set is named.
    listed_sets: list[str] = []
    since: int | None = None
    #: The number of the current listing; an item that has been seen in it carries the same number.
    listing: int = 0
    checkpoint: bytes | None = None
    checkpoint_at: int = 0
    full: bool = False
    compared_at: int = 0
    #: The version of the readers that made the oldest of the source's records.
    reading_version: str | None = None
    #: The names of the source's own sets, by setSpec.
    set_names: dict[str, str] = {}
    #: Whether ListSets failed in the last run.
    sets_failing: bool = False
    #: What the source fails to provide for the secrecy check, and since when. The time becomes None once the
    #: stored records have been made doubtful too.
    unchecked: dict[str, int | None] = {}
    #: How many different records the source has given under each identifier that has had more than one.
    shared_identifiers: dict[str, int] = {}
    #: A hash of the last `source migrate` that changed the identifiers.
    migration: str | None = None
    remembered: Remembered | None = None
    #: The version of the list of universities that the records agree with.
    universities: str = ""
    #: The listing numbers of the imports of which a later import has had only some records.
    partly_repeated: list[int] = []


class Timing(msgspec.Struct, omit_defaults=True):
    #: The next run is the schedule's first time after this one, unless `run_at` says otherwise.
    after: int = 0
    run_at: int | None = None
    failures: int = 0
    alerted: bool = False


class Source(msgspec.Struct):
    id: int
    name: str
    config: Config
    progress: Progress
    timing: Timing
    removed: bool


def _from_row(row: Row[*tuple[Any, ...]]) -> Source:
    return Source(
        row.id,
        row.name,
        msgspec.json.decode(row.config, type=Config),
        msgspec.json.decode(row.progress, type=Progress),
        msgspec.json.decode(row.timing, type=Timing),
        row.removed,
    )


def _json(part: msgspec.Struct) -> str:
    return msgspec.json.encode(part).decode()


def all_sources(connection: Connection, include_removed: bool = False) -> list[Source]:
    return _by_name(connection.execute(select(sources)), include_removed)


def without_progress(connection: Connection) -> list[Source]:
    """Return every source with an empty `Progress`, for frequent callers.

    Progress can be large, because it has the name of each of the source's sets.
    """
    columns = [column for column in sources.c if column.name != "progress"]
    return _by_name(connection.execute(select(*columns, literal("{}").label("progress"))))


class _Title(msgspec.Struct):
    title: str | None = None


def titles(connection: Connection) -> dict[str, str]:
    """Return each source's title, or else its name, by name. Most pages need this, so nothing else is decoded."""
    rows = connection.execute(select(sources.c.name, sources.c.config).where(~sources.c.removed)).all()
    decode = msgspec.json.Decoder(_Title).decode
    return {name: decode(config).title or name for name, config in sorted(map(tuple, rows))}


def _by_name(rows: Iterable[Row[*tuple[Any, ...]]], include_removed: bool = False) -> list[Source]:
    # Sorted in Python, because SQLite and PostgreSQL collate differently.
    ordered = sorted(map(_from_row, rows), key=lambda source: source.name)
    return [source for source in ordered if include_removed or not source.removed]


def find(connection: Connection, name: str) -> Source | None:
    """Return the source with this name, even if it was removed, or None."""
    # PostgreSQL raises an error if a text contains NUL, even in a comparison.
    if "\0" in name:
        return None
    row = connection.execute(_BY_NAME, {"name": name}).first()
    return _from_row(row) if row else None


def require(connection: Connection, name: str) -> Source:
    """Return the source with this name. Raises `UsageError` if there is none, or it was removed."""
    source = find(connection, name)
    if source is None or source.removed:
        raise UsageError(
            "source.unknown", "there is no source {name!r}. `oaihub source list` shows the sources.", name=name[:80]
        )
    return source


def add(connection: Connection, name: str, config: Config, timing: Timing) -> Source:
    """Add a source. A removed source of the same name is restored, so its records keep their identifiers."""
    values = {"config": _json(config), "timing": _json(timing), "removed": False}
    if find(connection, name):
        connection.execute(update(sources).where(sources.c.name == name).values(values))
    else:
        connection.execute(insert(sources).values(name=name, progress=_json(Progress()), **values))
    return require(connection, name)


def save(connection: Connection, source: Source, part: Config | Progress | Timing) -> None:
    if isinstance(part, Config) and part.exclude_non_theses != source.config.exclude_non_theses:
        serving_rules.request_update(connection)
    column = type(part).__name__.lower()
    connection.execute(_UPDATE, {"source_id": source.id, column: _json(part)})


def mark_removed(connection: Connection, source: Source) -> None:
    """Remove a source and forget its credentials. Its title stays, because its set is still listed."""
    save(connection, source, Config(title=source.config.title))
    save(connection, source, Progress(listing=source.progress.listing))
    staging.clear(connection, source.id)
    connection.execute(update(sources).where(sources.c.id == source.id).values(removed=True))
