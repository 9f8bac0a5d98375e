"""Checks many sources at once, and keeps the results of the last such check for the console."""

import logging
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from typing import Literal

import msgspec

from oaihub_messages import Message, decode_message, join_messages
from oaipmh.errors import OaihubError, UsageError
from oaipmh.settings import Settings
from oaipmh.source_check import check_repository
from oaipmh.sources.config import verify
from oaipmh.store import Store, properties, sources
from oaipmh.store.sources import Config, Source

log = logging.getLogger(__name__)
#: The client sends one request at a time to each host, whatever this number is.
_THREADS = 16
_LOCK, _PROPERTY = "checking-sources", "last check"

#: "faults": records can be harvested, although the repository breaks the protocol somewhere.
Verdict = Literal["ok", "faults", "failed"]


class SourceCheck(msgspec.Struct):
    source: str
    verdict: Verdict
    #: The cause of the failure, the faults, or else what the sample holds.
    detail: Message


class LastCheck(msgspec.Struct):
    started_at: int
    total: int
    results: list[SourceCheck] = []


def harvested_sources(store: Store, names: Sequence[str] = ()) -> list[Source]:
    """Return the named sources, or all that have an address."""
    with store.read() as connection:
        named = [sources.require(connection, name) for name in dict.fromkeys(names)]
        selected = named or [source for source in sources.all_sources(connection) if source.config.url]
    for source in selected:
        if not source.config.url:
            raise UsageError(f"{source.name} has no address; it is filled by `oaihub import`.")
    return selected


def _examine(config: Config, settings: Settings) -> tuple[Verdict, Message]:
    # The check reads its sample with no rules or stylesheet, so it cannot judge a format that needs one.
    report = check_repository(msgspec.structs.replace(config, rules=None, xslt=None), settings)
    if config.sets or config.format:
        verify(config, settings, "")
    findings = [finding for finding in report.findings if not (config.xslt and finding.topic == "sample")]
    faults = [finding.text for finding in findings if not finding.ok]
    if not (report.usable or (config.xslt and report.prefix)):
        return "failed", join_messages([Message("check.no_records", "no records can be harvested"), *faults])
    if faults:
        return "faults", join_messages(faults)
    return "ok", Message.of(next((finding.text for finding in findings if finding.topic == "sample"), ""))


def _check(source: Source, settings: Settings) -> SourceCheck:
    """Check one source. No failure of it may cost the results of the others."""
    try:
        return SourceCheck(source.name, *_examine(source.config, settings))
    except OaihubError as error:
        return SourceCheck(source.name, "failed", error.message)
    except Exception as error:
        log.exception("Checking %s failed", source.name)
        kind = type(error).__name__
        cause = Message("run.bug", "a fault in oaihub ({error}); please report it, with the log", error=kind)
        return SourceCheck(source.name, "failed", cause)


def check_sources(selected: Sequence[Source], settings: Settings) -> Iterator[SourceCheck]:
    """Yield each source's result as soon as it is known."""
    pool = ThreadPoolExecutor(_THREADS, "check")
    try:
        for future in as_completed([pool.submit(_check, source, settings) for source in selected]):
            yield future.result()
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def check_all(store: Store) -> None:
    """Check every harvested source, and save the results as they arrive. Raises `Busy` if that is being done."""

    def save() -> None:
        with store.write() as writer:
            properties.put(writer.connection, _PROPERTY, msgspec.json.encode(last, enc_hook=Message.to_data).decode())

    with store.lock(_LOCK, 0.2):
        selected = harvested_sources(store)
        last = LastCheck(store.now(), len(selected))
        save()
        for result in check_sources(selected, store.settings):
            last.results.append(result)
            save()


def is_checking(store: Store) -> bool:
    return store.is_locked(_LOCK)


def last_check(store: Store) -> LastCheck | None:
    """Return what `check_all` has found, failures first. Sources that were removed since are left out."""
    with store.read() as connection:
        saved, existing = properties.get(connection, _PROPERTY), sources.without_progress(connection)
    if saved is None:
        return None
    last, names = msgspec.json.decode(saved, type=LastCheck, dec_hook=decode_message), {each.name for each in existing}
    results = [result for result in last.results if result.source in names]
    results.sort(key=lambda result: (result.verdict != "failed", result.verdict != "faults", result.source))
    return LastCheck(last.started_at, last.total - len(last.results) + len(results), results)
