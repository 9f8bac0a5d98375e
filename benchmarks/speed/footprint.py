"""Start-up, disk and memory."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from benchmarks.large_store import large_store
from benchmarks.speed.figures import row
from benchmarks.speed.harvests import store_of
from benchmarks.speed.plan import Plan
from benchmarks.speed.processes import OAIHUB, oaihub, run
from benchmarks.speed.servers import oaihub_serve
from oaipmh.store import Store, published
from oaipmh.store.set_membership import ROOT_SET

_HELP_RUNS = 9


def start_up(plan: Plan) -> Iterator[str]:
    seconds = [run(OAIHUB, "--help").seconds for _ in range(_HELP_RUNS)]
    yield row("`oaihub --help`", seconds, "s", f"{_HELP_RUNS} runs")


def disk(plan: Plan) -> Iterator[str]:
    home = store_of(plan, plan.records)
    oaihub(home, "index")
    total = sum(file.stat().st_size for file in home.rglob("*"))
    with closing(sqlite3.connect(home / "oaihub.sqlite")) as database:
        (catalogue,) = database.execute("SELECT sum(pgsize) FROM dbstat WHERE name LIKE 'catalogue%'").fetchone()
    sizes = {
        "Disk per record, with its original and indexes": total - catalogue,
        "The same with the search index": total,
    }
    for work, size in sizes.items():
        kilobytes = size / plan.records / 1000
        yield row(work, [kilobytes], "KB", f"{plan.records:,} records in SQLite")


def memory_row(work: str, megabytes: float, seconds: float, records: int) -> str:
    return row(work, [seconds], "s", f"{records:,} records", megabytes)


def memory(plan: Plan) -> Iterator[str]:
    settings, file = large_store(plan.folder, plan.large), plan.folder / "written"
    with Store(settings) as store, store.read() as connection:
        served = published.live_counts(connection)[ROOT_SET]

    def of(home: Path, records: int, command: str, *arguments: object) -> str:
        usage = oaihub(home, command, *arguments)
        file.unlink(missing_ok=True)
        return memory_row(f"`oaihub {command}`", usage.megabytes, usage.seconds, records)

    yield of(settings.home, plan.large, "backup", file)
    yield of(settings.home, served, "export", "--to", "thesis", "-o", file)
    with oaihub_serve(settings.home) as provider:
        seconds = provider.walk("thesis", served)
    yield memory_row("A walk in `thesis`", provider.process.megabytes, seconds, served)
    # On the large store this would take as long as a harvest of it.
    yield of(store_of(plan, plan.records), plan.records, "reprocess")
