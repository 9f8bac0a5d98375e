"""Harvests, beside Sickle."""

import json
import shutil
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path

from benchmarks.speed import source
from benchmarks.speed.figures import against, interleaved, note
from benchmarks.speed.plan import PEERS, Plan
from benchmarks.speed.processes import Usage, oaihub, run
from benchmarks.speed.source import Sources

_LATENCY_MS = 100
_SMALL_SOURCES, _SMALL_PAGES, _SMALL_PAGE = 50, 4, 100


def served_identifier(number: int) -> str:
    return f"oai:oaihub.local:s0/oai:repository.example:{number}"


def _checked(name: str, usage: Usage, count: int, sources: Sources) -> Usage:
    if count != sources.records:
        raise RuntimeError(f"{name} took {count:,} of {sources.records:,} records: {usage.output[-2000:]}")
    note(f"{name}: {count:,} records, {usage.seconds:.1f} s, {usage.cpu:.1f} s of CPU, {usage.megabytes:.0f} MB")
    return usage


def _emptied(folder: Path) -> Path:
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    return folder


def first_harvest(home: Path, sources: Sources, latency_ms: int = 0) -> Usage:
    listed = _emptied(home) / "sources.toml"
    urls = enumerate(sources.urls(latency_ms))
    listed.write_text("".join(f'[[source]]\nname = "s{number}"\nurl = "{url}"\n' for number, url in urls))
    oaihub(home, "source", "import", listed)
    usage = oaihub(home, "harvest", "--json")
    return _checked(
        "oaihub", usage, sum(each["added"] + each["rejected"] for each in json.loads(usage.output)), sources
    )


def _harvest_again(home: Path, sources: Sources) -> Usage:
    usage = oaihub(home, "harvest", "--full", "--json")
    return _checked("oaihub again", usage, json.loads(usage.output)[0]["unchanged"], sources)


def _sickle(folder: Path, sources: Sources, latency_ms: int = 0, again: bool = False) -> Usage:
    database = (folder if again else _emptied(folder)) / "records.sqlite"
    usage = run(sys.executable, PEERS / "sickle_harvest.py", database, *sources.urls(latency_ms))
    return _checked("Sickle again" if again else "Sickle", usage, int(usage.output), sources)


def _compare_first(plan: Plan, work: str, floor: float, home: Path, sources: Sources, latency_ms: int = 0) -> str:
    sides = {
        "ours": lambda: first_harvest(home, sources, latency_ms).seconds,
        "peers": lambda: _sickle(plan.folder / "sickle", sources, latency_ms).seconds,
    }
    return against(work, **interleaved(plan.rounds, sides), floor=floor, count=sources.records)


def store_of(plan: Plan, records: int) -> Path:
    """The home of a store of so many made-up theses. It is harvested unless an earlier row or run has left it."""
    if not plan.is_built(records):
        with source.running(partial(source.made_up, records)) as sources, plan.building(records) as home:
            first_harvest(home, sources)
    return plan.home(records)


def first(plan: Plan) -> Iterator[str]:
    with source.running(partial(source.made_up, plan.records)) as sources, plan.building(plan.records) as home:
        yield _compare_first(plan, "First harvest, against Sickle with SQLite", 1, home, sources)


def slow(plan: Plan) -> Iterator[str]:
    with source.running(partial(source.made_up, plan.records)) as sources:
        work = f"First harvest with {_LATENCY_MS} ms per page"
        yield _compare_first(plan, work, 1.5, plan.folder / "scratch", sources, _LATENCY_MS)


def again(plan: Plan) -> Iterator[str]:
    home, theirs = plan.folder / "scratch", plan.folder / "sickle"
    with source.running(partial(source.made_up, plan.records)) as sources:
        first_harvest(home, sources)
        _sickle(theirs, sources)
        sides = {
            "ours": lambda: _harvest_again(home, sources).seconds,
            "peers": lambda: _sickle(theirs, sources, again=True).seconds,
        }
        seconds = interleaved(plan.rounds, sides)
    yield against("A full harvest again, nothing changed", **seconds, floor=2, count=plan.records)


def many(plan: Plan) -> Iterator[str]:
    pages = partial(source.made_up, _SMALL_SOURCES * _SMALL_PAGES * _SMALL_PAGE, _SMALL_PAGE)
    with source.running(pages, _SMALL_SOURCES) as sources:
        work = f"{_SMALL_SOURCES} small sources, {_LATENCY_MS} ms per page, against Sickle in turn"
        yield _compare_first(plan, work, 6, plan.folder / "scratch", sources, _LATENCY_MS)


def real(plan: Plan) -> Iterator[str]:
    """Timed from the request for the first page, since so few records would mostly measure start-up."""
    if plan.real is None:
        note("No folder of real responses was named with --real.")
        return
    with source.running(partial(source.saved, plan.real)) as sources:

        def seconds(usage: Usage) -> float:
            return usage.began + usage.seconds - sources.asked()[0]

        sides = {
            "ours": lambda: seconds(first_harvest(plan.folder / "scratch", sources)),
            "peers": lambda: seconds(_sickle(plan.folder / "sickle", sources)),
        }
        work = "First harvest of real records, from the first page on"
        yield against(work, **interleaved(plan.rounds, sides), floor=None, count=sources.records)
