"""Harvests of many slow sources: the first one, and the night after, when nothing has changed."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack
from functools import partial

from benchmarks.speed import source
from benchmarks.speed.figures import interleaved, note, row
from benchmarks.speed.harvests import compared, first_harvest, sickle
from benchmarks.speed.plan import Plan
from benchmarks.speed.processes import OAIHUB, Usage, oaihub, started
from benchmarks.speed.source import Sources
from harvester.datestamps import DAY
from oaipmh.settings import Settings
from oaipmh.store import Store, runs, scheduling
from oaipmh.store.sources import require, save, without_progress
from tests.support.postgresql import Cluster, find_programs

_LATENCY_MS = 1000
_PAGES, _PAGE = 3, 100
#: The records of each source in the rows that time only the night after.
_FEW = 10
_WORKERS = 3


def _let_a_day_pass(settings: Settings) -> None:
    """Make what the sources said a day old, so that they are asked what a real night would ask."""
    with Store(settings) as store, store.write() as writer:
        for each in without_progress(writer.connection):
            stored = require(writer.connection, each.name)
            if stored.progress.remembered:
                stored.progress.remembered.at -= DAY
                save(writer.connection, stored, stored.progress)


def _night_after(plan: Plan, work: str, sources: Sources, harvest: Callable[[], Usage], settings: Settings) -> str:
    _let_a_day_pass(settings)
    before, usages = sources.requests(), [harvest() for _ in range(plan.rounds)]
    requests = (sources.requests() - before) / plan.rounds
    note(f"the night after: {usages[-1].seconds:.1f} s, {usages[-1].cpu:.1f} s of CPU")
    detail = f"{requests:,.0f} requests to {len(sources.urls()):,} sources, {_LATENCY_MS / 1000:g} s an answer"
    return row(work, [usage.seconds for usage in usages], "s", detail, max(usage.megabytes for usage in usages))


def many(plan: Plan) -> Iterator[str]:
    home, count = plan.folder / "scratch", plan.sources // 10
    with source.running(partial(source.made_up, count * _PAGES * _PAGE, _PAGE), count) as sources:
        sides = {
            "ours": partial(first_harvest, home, sources, _LATENCY_MS),
            "peers": partial(sickle, plan, sources, _LATENCY_MS),
        }
        work = f"{count} sources of {_PAGES} pages of {_PAGE}, 1 s an answer, against Sickle in 16 threads"
        yield compared(work, sources, **interleaved(plan.rounds, sides))
        work = "The night after, nothing changed"
        yield _night_after(plan, work, sources, partial(oaihub, home, "harvest"), Settings(home=home))


def night(plan: Plan) -> Iterator[str]:
    home = plan.folder / "scratch"
    with source.running(partial(source.made_up, plan.sources * _FEW, _FEW), plan.sources) as sources:
        first_harvest(home, sources, _LATENCY_MS)
        work = f"The night after for {plan.sources:,} sources, on SQLite"
        yield _night_after(plan, work, sources, partial(oaihub, home, "harvest"), Settings(home=home))


def _with_workers(settings: Settings, env: Mapping[str, str]) -> Usage:
    """Request every source, and time the workers from their start until no request is left."""
    command = [OAIHUB, "--home", settings.home, "worker"]
    with Store(settings) as store, ExitStack() as stack:
        with store.write() as writer:
            all_sources = without_progress(writer.connection)
            for each in all_sources:
                scheduling.add_request(writer.connection, each.name, "harvest")
        began = time.monotonic()
        workers = [stack.enter_context(started(command, env)) for _ in range(_WORKERS)]
        while _has_requests(store):
            if any(worker.poll() is not None for worker in workers):
                raise RuntimeError("a worker has ended")
            time.sleep(0.25)
        seconds, cpu = time.monotonic() - began, sum(worker.cpu() for worker in workers)
        with store.read() as connection:
            statuses = {run.status for each in all_sources for run in runs.latest(connection, each, 1)}
        if statuses != {"complete"}:
            raise RuntimeError(f"the runs ended as {statuses}")
        return Usage(began, seconds, cpu, sum(worker.megabytes for worker in workers), "")


def _has_requests(store: Store) -> bool:
    with store.read() as connection:
        return bool(scheduling.requests_by_source(connection))


def workers(plan: Plan) -> Iterator[str]:
    """The memory is the sum of the workers' peaks, without the database server."""
    if not (programs := find_programs()):
        raise RuntimeError("PostgreSQL's programs are not installed")
    home, pages = plan.folder / "scratch", partial(source.made_up, plan.sources * _FEW, _FEW)
    with Cluster(programs, on_disk=True) as cluster, source.running(pages, plan.sources) as sources:
        env = {"OAIHUB_DATABASE_URL": cluster.new_database()}
        first_harvest(home, sources, _LATENCY_MS, env)
        # Otherwise the workers would build the search index while they are timed.
        oaihub(home, "index", env=env)
        work = f"The night after for {plan.sources:,} sources, with {_WORKERS} workers on PostgreSQL"
        settings = Settings(home=home, database_url=env["OAIHUB_DATABASE_URL"])
        yield _night_after(plan, work, sources, partial(_with_workers, settings, env), settings)
