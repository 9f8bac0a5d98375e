"""Finds out, with one request for each list and one for the sets, that a source has nothing new.

It relies on what Identify and ListMetadataFormats said in an earlier run. That is safe, because it stores no record and
does not move the date from which changes are asked for. On any news, error or doubt an ordinary harvest follows.

The names of the sets are not relied on, because a set may get a secret name while no datestamp moves. A source that has
a secret set is never checked in this way, because a record may join that set just as silently.
"""

import msgspec

from harvester import Client, HarvestError, Item, RetryLater, Stopped
from harvester.datestamps import DAY, format_datestamp
from harvester.errors import ProtocolError
from harvester.responses import Page, digest_of
from oaipmh.ingest.commit import Intake
from oaipmh.store import items, rejections
from oaipmh.store.sources import Remembered, Source

_EMPTY, _ALL_STORED = "the list was empty", "the list ended, and its records were stored already"
#: For so many seconds we believe that a source has no sets. Every nightly run asks, since its first may be secret.
_NO_SETS_MAX_AGE = 3600


def _settings_digest(intake: Intake) -> str:
    """Return a hash of the settings and of the readers' version, which covers the words that make a set secret."""
    settings = (intake.source.config, intake.context.reading.version)
    return digest_of(msgspec.json.encode(settings, order="sorted")).hex()[:8]


def remember(intake: Intake, client: Client) -> Remembered:
    """Return what later quick checks need of a run that has read the source's formats and sets."""
    return Remembered(intake.run.started_at, _settings_digest(intake), client.days_only is not False)


def is_unchanged(intake: Intake, client: Client) -> bool:
    """True if the source has nothing new, and the run is then done. False if it needs an ordinary harvest."""
    source, progress = intake.source, intake.source.progress
    if not (progress.remembered and progress.since and _may_rely_on(intake, progress.remembered)):
        return False
    arguments = {"verb": "ListRecords", "from": format_datestamp(progress.since, progress.remembered.days_only)}
    unchanged: set[str | None] = set()
    for prefix in progress.formats:
        for spec in source.config.sets or [""]:
            page = _first_page(client, arguments | {"metadataPrefix": prefix} | ({"set": spec} if spec else {}))
            # A time before `since` means that the source's clock has gone back.
            if page is None or (page.response_date or 0) < progress.since + client.options.overlap:
                return False
            if page.token or page.repairs or len(page.items) < (page.size or 0) or not _are_stored(intake, page.items):
                return False
            unchanged.update(item.identifier for item in page.items)
    may_have_sets = progress.set_names or intake.store.now() - progress.remembered.at >= _NO_SETS_MAX_AGE
    if may_have_sets and not _has_same_sets(source, client):
        return False
    intake.run.unchanged, intake.run.proof = len(unchanged), [_ALL_STORED if unchanged else _EMPTY]
    return True


def _may_rely_on(intake: Intake, remembered: Remembered) -> bool:
    """True if the answers are recent, and no work is due that only an ordinary harvest does."""
    store, source, settings = intake.store, intake.source, intake.store.settings.harvest
    progress, now = source.progress, store.now()
    if not 0 <= now - remembered.at < settings.refresh_days * DAY or remembered.settings != _settings_digest(intake):
        return False
    is_comparison_due = not progress.compared_at or 0 < settings.compare_days * DAY <= now - progress.compared_at
    if is_comparison_due or progress.checkpoint or source.timing.failures:
        return False
    with store.read() as connection:
        return not rejections.any_to_retry(connection, source.id)


def _first_page(client: Client, arguments: dict[str, str]) -> Page | None:
    """Return the first page of a list, or None if the request fails."""
    try:
        return client.page(arguments, 0)
    except (Stopped, RetryLater):
        raise
    except HarvestError as error:
        if isinstance(error, ProtocolError) and error.code == "noRecordsMatch":
            return Page(response_date=error.response_date)
        return None


def _has_same_sets(source: Source, client: Client) -> bool:
    """True if ListSets works, and gives no new set and no new name."""
    try:
        return all(source.progress.set_names.get(each.setSpec) == each.setName for each in client.sets(0))
    except (Stopped, RetryLater):
        raise
    except HarvestError:
        return False


def _are_stored(intake: Intake, listed: list[Item]) -> bool:
    """True if each item is stored just as it is listed. The overlap makes a list repeat the latest changes."""
    if not listed:
        return True
    with intake.store.read() as connection:
        known = items.by_identifier(connection, intake.source.id, [item.identifier or "" for item in listed])
    for item in listed:
        row = known.get(item.identifier or "")
        if row is None or item.fault or row.datestamp != item.datestamp:
            return False
        if (row.state != "deleted") if item.deleted else (row.state != "live" or row.digest != item.digest):
            return False
    return True
