"""Harvests of one source, beside Sickle and Catmandu; and the stores that other rows use."""

import json
import math
import shutil
import sqlite3
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path

from benchmarks.speed import source
from benchmarks.speed.figures import against, interleaved, note, row
from benchmarks.speed.plan import PEERS, Plan
from benchmarks.speed.processes import Usage, oaihub, run
from benchmarks.speed.source import PAGE, Sources

_LATENCY_MS = 100
#: Pages that are fetched ahead, or that wait for start-up, would blur the first tenth.
_WARMING_PAGES = 4
#: The sources of a kept store belong to these universities in turn, and the store has this custom set.
UNIVERSITIES = ("10001", "10002", "10003", "10004", "10006")
CUSTOM_SET = "science-phd"


def _checked(name: str, usage: Usage, count: int, sources: Sources) -> Usage:
    if count != sources.records:
        raise RuntimeError(f"{name} took {count:,} of {sources.records:,} records: {usage.output[-2000:]}")
    note(f"{name}: {count:,} records, {usage.seconds:.1f} s, {usage.cpu:.1f} s of CPU, {usage.megabytes:.0f} MB")
    return usage


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def first_harvest(
    home: Path, sources: Sources, latency_ms: int = 0, env: Mapping[str, str] | None = None, is_consortium: bool = False
) -> Usage:
    tables = []
    for number, url in enumerate(sources.urls(latency_ms)):
        tables.append(f'[[source]]\nname = "s{number}"\nurl = "{url}"\n')
        if is_consortium:
            tables.append(f'university = "{UNIVERSITIES[number % len(UNIVERSITIES)]}"\n')
    (listed := _emptied(home) / "sources.toml").write_text("".join(tables))
    oaihub(home, "source", "import", listed, env=env)
    if is_consortium:
        oaihub(home, "set", "add", CUSTOM_SET, "--all-of", "discipline:07", "--all-of", "level:doctoral", env=env)
    usage = oaihub(home, "harvest", "--json", env=env)
    count = sum(each["added"] + each["rejected"] for each in json.loads(usage.output))
    return _checked("oaihub", usage, count, sources)


def _harvest_again(home: Path, sources: Sources) -> Usage:
    usage = oaihub(home, "harvest", "--full", "--json")
    return _checked("oaihub again", usage, json.loads(usage.output)[0]["unchanged"], sources)


def sickle(plan: Plan, sources: Sources, latency_ms: int = 0, again: bool = False) -> Usage:
    folder = plan.folder / "sickle"
    database = (folder if again else _emptied(folder)) / "records.sqlite"
    usage = run(sys.executable, PEERS / "sickle_harvest.py", database, *sources.urls(latency_ms))
    return _checked("Sickle again" if again else "Sickle", usage, int(usage.output), sources)


def _catmandu(plan: Plan, sources: Sources) -> Usage:
    if not shutil.which("catmandu"):
        raise RuntimeError("install Debian's libcatmandu-oai-perl and libcatmandu-dbi-perl")
    database = _emptied(plan.folder / "catmandu") / "records.sqlite"
    usage = run("perl", PEERS / "harvest_with_catmandu.pl", database, *sources.urls())
    with closing(sqlite3.connect(database)) as connection:
        return _checked("Catmandu", usage, connection.execute("SELECT count(*) FROM data").fetchone()[0], sources)


def compared(work: str, sources: Sources, ours: Sequence[Usage], peers: Sequence[Usage]) -> str:
    seconds = ([usage.seconds for usage in side] for side in (ours, peers))
    return against(work, *seconds, sources.records, max(usage.megabytes for usage in ours))


def store_of(plan: Plan, records: int) -> Path:
    """Return the home of a consortium's store of made-up theses. It is harvested unless an earlier run has left it."""
    if not plan.is_built(records):
        pages = partial(source.made_up, records, math.gcd(records // plan.sources, PAGE))
        with source.running(pages, plan.sources) as sources, plan.building(records) as home:
            first_harvest(home, sources, is_consortium=True)
    return plan.home(records)


def first(plan: Plan) -> Iterator[str]:
    home = plan.folder / "scratch"
    with source.running(partial(source.made_up, plan.records)) as sources:
        sides = {"ours": partial(first_harvest, home, sources), "peers": partial(sickle, plan, sources)}
        work = "First harvest of one source, against Sickle with SQLite"
        yield compared(work, sources, **interleaved(plan.rounds, sides))
        sides = {"ours": partial(_harvest_again, home, sources), "peers": partial(sickle, plan, sources, again=True)}
        yield compared("A full harvest again, nothing changed", sources, **interleaved(plan.rounds, sides))


def slow(plan: Plan) -> Iterator[str]:
    with source.running(partial(source.made_up, plan.records)) as sources:
        sides = {
            "ours": partial(first_harvest, plan.folder / "scratch", sources, _LATENCY_MS),
            "peers": partial(sickle, plan, sources, _LATENCY_MS),
        }
        work = f"First harvest of one source at {_LATENCY_MS} ms a page, against Sickle"
        yield compared(work, sources, **interleaved(plan.rounds, sides))


def catmandu(plan: Plan) -> Iterator[str]:
    with source.running(partial(source.made_up, plan.records)) as sources:
        sides = {
            "ours": partial(first_harvest, plan.folder / "scratch", sources),
            "peers": partial(_catmandu, plan, sources),
        }
        work = "First harvest of one source, against Catmandu with SQLite"
        yield compared(work, sources, **interleaved(plan.rounds, sides))


def real(plan: Plan) -> Iterator[str]:
    """Timed from the request for the first page, since so few records would mostly measure start-up."""
    if plan.real is None:
        note("No folder of real responses was named with --real.")
        return
    with source.running(partial(source.saved, plan.real)) as sources:

        def from_first_page(usage: Usage) -> Usage:
            return usage._replace(seconds=usage.began + usage.seconds - sources.asked()[0])

        sides = {
            "ours": lambda: from_first_page(first_harvest(plan.folder / "scratch", sources)),
            "peers": lambda: from_first_page(sickle(plan, sources)),
        }
        work = "First harvest of real records, from the first page on, against Sickle"
        yield compared(work, sources, **interleaved(plan.rounds, sides))


def growth(plan: Plan) -> Iterator[str]:
    with source.running(partial(source.made_up, plan.large)) as sources:
        usage, asked = first_harvest(plan.folder / "scratch", sources), sources.asked()
    end, pages = max(asked), max(len(asked) // 10, 1)
    first, last = (pages * PAGE / (asked[start + pages] - asked[start]) for start in (_WARMING_PAGES, end - pages))
    work = f"Harvest rate for the last tenth of {plan.large:,}, against the first"
    yield row(work, [100 * last / first], "%", f"{last:,.0f} against {first:,.0f} records/s", usage.megabytes)
