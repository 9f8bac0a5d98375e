"""Times the public pages, usual searches and the API on made-up theses, on SQLite and on PostgreSQL.

    python -m benchmarks.pages FOLDER [--records 1000000] [--database sqlite]

The stores are made in FOLDER, and later runs reuse them. PostgreSQL's is restored from a backup of SQLite's, into a
cluster of its own with default settings. Exits with 1 if any median is over the limit.
"""

import argparse
import shutil
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import SecretStr

from benchmarks import corpus
from oaipmh import backup
from oaipmh.app import create_app
from oaipmh.imports.importer import import_files
from oaipmh.search.indexer import catch_up
from oaipmh.settings import Settings, load_settings
from oaipmh.store import Store, published
from oaipmh.store.catalogue import indexing
from oaipmh.store.set_membership import ROOT_SET
from tests.support.postgresql import Cluster, find_programs

LIMIT_MS = 300
_RUNS = 5
_BLOCK, _SOURCES = 2500, 40
_PAGES = (
    "/",
    "/disciplines",
    "/disciplines/08",
    "/disciplines/0701?page=50",
    "/record?id=oai:oaihub.local:source-00/oai:repository.example:36",
    "/harvesters",
    "/search",
    "/sitemap.xml",
    "/sitemap-1.xml",
    "/api/search?q=研究",
    "/api/search?q=graphene&level=doctoral&per_page=100",
    "/api/record?id=oai:oaihub.local:source-00/oai:repository.example:36",
)
_SEARCHES = (
    # In two of every three records: in the title, outside it, and as one character.
    "q=研究",
    "q=大学",
    "q=的",
    "q=of the",
    "q=university",
    "q=系统",
    "q=王",
    "q=王伟",
    "q=深度学习",
    "q=網絡 優化",
    "q=石墨烯 敦煌",
    "q=东川理工大学",
    "q=量子催化材料识别",
    "q=系统 技术 模型 设计",
    "q=graphene",
    'q="learning network"',
    "q=analysis of climate policy",
    "q=xyzzy",
    "q=基于深度学习的图像识别研究",
    "q=研究&page=20000",
    "q=研究&sort=oldest",
    "author=王伟",
    "q=network&language=eng&access=open",
    "q=研究&discipline=0701&level=doctoral",
    "q=大学&year=2005-2010&source=source-00",
    "q=模型&discipline=08&level=master&year=2020&source=source-00",
    "level=doctoral&year=1990",
)


def _size(store: Store) -> int:
    with store.read() as connection:
        return published.live_counts(connection).get(ROOT_SET, 0)


def fill(store: Store, records: int) -> None:
    if (have := _size(store)) >= records:
        return
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "block.xml"
        for start in range(have - have % _BLOCK, records, _BLOCK):
            file.write_bytes(corpus.response(range(start, min(start + _BLOCK, records))))
            import_files(store, f"source-{start // _BLOCK % _SOURCES:02}", [file])
            print(f"\rStored {min(start + _BLOCK, records):,}", end=" ", file=sys.stderr)


def index(store: Store) -> None:
    indexing.reset_if_outdated(store)
    with store.read() as connection:
        waiting, name = indexing.backlog(connection), connection.dialect.name
    wall, cpu = time.perf_counter(), time.process_time()
    catch_up(store, lambda done, total: print(f"\rIndexed {done:,} of {total:,}", end=" ", file=sys.stderr))
    wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
    print(f"\n{_size(store):,} records on {name}")
    if waiting:
        print(
            f"Indexing took {1e6 * wall / waiting:.0f} µs a record, with {1e6 * cpu / waiting:.0f} µs of our CPU time"
        )


@contextmanager
def kept_cluster(folder: Path) -> Iterator[Cluster]:
    """Run PostgreSQL with its files in this folder, which stays."""
    if (programs := find_programs()) is None:
        sys.exit("PostgreSQL's programs are not installed. Give --database sqlite.")
    cluster = Cluster(programs, on_disk=True)
    if folder.exists():
        cluster.folder.rmdir()
        cluster.folder = folder
        cluster.start()
    else:
        cluster.folder = Path(shutil.move(cluster.folder, folder))
        cluster.__enter__()
    try:
        yield cluster
    finally:
        cluster.stop()


def copy_to(cluster: Cluster, original: Store) -> Settings:
    """Return the settings of a copy of the store on PostgreSQL, which is made unless it is there already."""
    settings = original.settings.model_copy(update={"database_url": SecretStr(cluster.url("postgres"))})
    with Store(settings) as copy:
        is_current = _size(copy) == _size(original)
    if not is_current:
        cluster.execute("DROP SCHEMA public CASCADE; CREATE SCHEMA public")
        with tempfile.TemporaryDirectory(dir=cluster.folder.parent) as folder:
            backup.back_up(original, Path(folder) / "backup")
            backup.restore_backup(settings, Path(folder) / "backup")
    return settings


def time_pages(settings: Settings) -> float:
    """Print the time of each page, and return the slowest median."""
    client = create_app(settings).test_client()
    print(f"{'first':>7} {'median':>7} {'CPU':>7}  (ms; medians of the {_RUNS} runs after the first)")
    slowest = 0.0
    for path in (*_PAGES, *(f"/search?{query}" for query in _SEARCHES)):
        walls, cpus = [], []
        for _ in range(1 + _RUNS):
            wall, cpu = time.perf_counter(), time.process_time()
            with client.get(path, buffered=True) as response:
                if response.status_code != 200:
                    sys.exit(f"{path} answered {response.status_code}")
            walls.append(1000 * (time.perf_counter() - wall))
            cpus.append(1000 * (time.process_time() - cpu))
        median = statistics.median(walls[1:])
        slowest = max(slowest, median)
        print(f"{walls[0]:7.0f} {median:7.0f} {statistics.median(cpus[1:]):7.0f}  {path}", flush=True)
    print(f"The slowest median is {slowest:.0f} ms; the limit is {LIMIT_MS} ms.")
    return slowest


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", type=int, default=1_000_000)
    parser.add_argument("--database", choices=("sqlite", "postgresql"), help="time only this one")
    arguments = parser.parse_args()
    settings, slowest = load_settings(arguments.folder).model_copy(update={"database_url": None}), []
    with Store(settings) as store:
        fill(store, arguments.records)
        if arguments.database != "postgresql":
            index(store)
            slowest.append(time_pages(settings))
        if arguments.database != "sqlite":
            with kept_cluster(arguments.folder.absolute() / "postgresql") as cluster:
                with Store(copy_to(cluster, store)) as copy:
                    index(copy)
                cluster.execute("VACUUM ANALYZE")
                slowest.append(time_pages(copy.settings))
    return int(max(slowest) > LIMIT_MS)


if __name__ == "__main__":
    sys.exit(main())
