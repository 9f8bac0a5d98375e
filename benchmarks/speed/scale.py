"""The large store: its harvest, the memory that it needs, and its pages against those of the corpus."""

import re
import sqlite3
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.speed import source
from benchmarks.speed.figures import interleaved, note, row
from benchmarks.speed.harvests import CUSTOM_SET, UNIVERSITIES, first_harvest, store_of
from benchmarks.speed.plan import Plan
from benchmarks.speed.processes import oaihub
from benchmarks.speed.servers import Provider, on_granian, token_of
from benchmarks.speed.source import PAGE
from oaipmh.provider import arguments
from tests.support.postgresql import Cluster, find_programs

_REPEATS = 9
#: Pages that are fetched ahead, or that wait for start-up, would blur the first tenth.
_WARMING_PAGES = 4
Request = dict[str, str]


def growth(plan: Plan) -> Iterator[str]:
    with source.running(partial(source.made_up, plan.large)) as sources:
        usage, asked = first_harvest(plan.folder / "scratch", sources), sources.asked()
    end, pages = max(asked), max(len(asked) // 10, 1)
    first, last = (pages * PAGE / (asked[start + pages] - asked[start]) for start in (_WARMING_PAGES, end - pages))
    work = f"Harvest rate for the last tenth of {plan.large:,}, against the first"
    yield row(work, [100 * last / first], "%", f"{last:,.0f} against {first:,.0f} records/s", usage.megabytes)


def _small_set(provider: Provider) -> str:
    """The smallest set of disciplines that fills a page, so that both stores have as many records to write."""
    sizes = {}
    for spec in re.findall(r"<setSpec>(discipline[^<]*)", provider.ask("ListSets").decode()):
        page = provider.ask("ListIdentifiers", metadataPrefix="oai_dc", set=spec)
        if size := re.search(rb'completeListSize="(\d+)"', page):
            sizes[spec] = int(size[1])
    return min(sizes, key=sizes.__getitem__)


def _from_end(home: Path, place: int) -> tuple[int, str]:
    """Return the change number and identifier of the record that has so many after it in a list."""
    with closing(sqlite3.connect(home / "oaihub.sqlite")) as database:
        query = "SELECT change, identifier FROM records WHERE live ORDER BY change DESC LIMIT 1 OFFSET ?"
        return database.execute(query, [place]).fetchone()


def _requests(provider: Provider, home: Path, records: int, small_set: str) -> dict[str, Request]:
    def datestamp(place: int) -> str:
        answer = provider.ask("GetRecord", identifier=_from_end(home, place)[1], metadataPrefix="oai_dc")
        return re.findall("<datestamp>([^<]*)", answer.decode())[0]

    # The token that a walk would reach.
    after = _from_end(home, PAGE)[0]
    last = arguments.Position("ListRecords", "oai_dc", after=after, cursor=records - PAGE, size=records)
    listing = {"verb": "ListRecords", "metadataPrefix": "oai_dc"}
    university, custom = f"institution:{UNIVERSITIES[0]}", f"custom:{CUSTOM_SET}"
    requests = {
        "the last page": {"verb": "ListRecords", "resumptionToken": arguments.encode_token(last)},
        "a page of a small set": {**listing, "set": small_set},
        "a page of a date range": {**listing, "from": datestamp(records // 2), "until": datestamp(records // 4)},
        **{f"a page of `{spec}`": {**listing, "set": spec} for spec in ("access:open", "openaire", university, custom)},
        "a page of `/oai/sets/SPEC`": {**listing, "path": f"/oai/sets/{university}"},
        "a page of a set within `/oai/sets/SPEC`": {
            **listing,
            "path": f"/oai/sets/{university}",
            "set": "level:master",
        },
    }
    for name, request in requests.items():
        page = provider.ask(**request)
        if b"<metadata>" not in page or ("resumptionToken" in request and token_of(page)):
            raise RuntimeError(f"{name} is not what it should be: {page[-300:]!r}")
        if (count := page.count(b"<metadata>")) != PAGE:
            note(f"{name} has only {count} records in the store of {records:,}, so its ratio means little")
    return {
        **requests,
        "a format that no record has": {**listing, "metadataPrefix": "materials"},
        "ListSets": {"verb": "ListSets"},
        "Identify": {"verb": "Identify"},
        "Identify of `/oai/sets/SPEC`": {"verb": "Identify", "path": f"/oai/sets/{university}"},
    }


def _milliseconds(provider: Provider, request: Request) -> float:
    times = []
    for _ in range(_REPEATS):
        began = time.perf_counter()
        provider.ask(**request)
        times.append(1000 * (time.perf_counter() - began))
    return median(times)


def _pages(plan: Plan, database: str, env_of: Callable[[int], Mapping[str, str]]) -> Iterator[str]:
    """The application runs without `oaihub serve`, which would build the search index while it is timed."""
    sizes = {"small": plan.records, "large": plan.large}
    with ExitStack() as stack:
        serve = partial(on_granian, "--factory", "oaipmh.app:create_app")
        providers = {side: stack.enter_context(serve(env=env_of(size))) for side, size in sizes.items()}
        small_set = _small_set(providers["small"])
        providers["large"].close()
        requests = {side: _requests(providers[side], plan.home(size), size, small_set) for side, size in sizes.items()}
        providers["small"].close()
        for name in requests["small"]:
            sides = {side: partial(_milliseconds, providers[side], requests[side][name]) for side in sizes}
            small, large = interleaved(3 * plan.rounds, sides).values()
            ratios = [more / fewer for fewer, more in zip(small, large, strict=True)]
            work = f"{database} at {plan.large:,} against {plan.records:,}: {name}"
            yield row(
                work,
                ratios,
                "times as long",
                f"{median(large):.1f} against {median(small):.1f} ms",
                providers["large"].process.megabytes,
            )


def sqlite(plan: Plan) -> Iterator[str]:
    yield from _pages(plan, "SQLite", lambda records: {"OAIHUB_HOME": str(store_of(plan, records))})


def postgresql(plan: Plan, meanwhile: Iterator[str] | None = None) -> Iterator[str]:
    """Filling the databases leaves a core idle, so rows that do not depend on time can be measured meanwhile."""
    if not (programs := find_programs()):
        raise RuntimeError("PostgreSQL's programs are not installed")
    with Cluster(programs, on_disk=True) as cluster, ThreadPoolExecutor(1) as pool:
        envs = {
            records: {"OAIHUB_HOME": str(plan.folder / "postgresql"), "OAIHUB_DATABASE_URL": cluster.new_database()}
            for records in (plan.records, plan.large)
        }

        def fill(records: int) -> None:
            oaihub(plan.home(records), "backup", file := plan.folder / "move.backup")
            usage = oaihub(plan.folder / "postgresql", "restore", file, env=envs[records])
            note(f"restored {records:,} records in {usage.seconds:.0f} s, {usage.megabytes:.0f} MB")
            # Or autovacuum would come to the new rows while they are timed.
            cluster.execute("VACUUM", envs[records]["OAIHUB_DATABASE_URL"].rpartition("/")[2])
            file.unlink()

        for records in envs:
            store_of(plan, records)
        filled = pool.map(fill, envs)
        yield from meanwhile or ()
        list(filled)
        yield from _pages(plan, "PostgreSQL", envs.__getitem__)
