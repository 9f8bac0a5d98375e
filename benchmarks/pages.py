"""Times the public pages and usual searches on made-up theses.

    python -m benchmarks.pages HOME [--records 1000000]

HOME is filled on the first run and reused by later ones. Set OAIHUB_DATABASE_URL to time PostgreSQL.
Exits with 1 if any median is over the limit.
"""

import argparse
import statistics
import sys
import tempfile
import time
from pathlib import Path

from benchmarks import corpus
from oaipmh.app import create_app
from oaipmh.imports.importer import import_files
from oaipmh.search.indexer import catch_up
from oaipmh.settings import load_settings
from oaipmh.store import Store, published
from oaipmh.store.set_membership import ROOT_SET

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
    "q=研究&page=50",
    "q=研究&discipline=0701&level=doctoral",
    "q=大学&year=2005-2010&source=source-07",
    "q=模型&discipline=08&level=master&year=2020&source=source-03",
    "level=doctoral&year=1990",
)


def fill(store: Store, records: int) -> None:
    with store.read() as connection:
        have = published.live_counts(connection).get(ROOT_SET, 0)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "block.xml"
        for start in range(have - have % _BLOCK, records, _BLOCK):
            file.write_bytes(corpus.response(range(start, min(start + _BLOCK, records))))
            import_files(store, f"source-{start // _BLOCK % _SOURCES:02}", [file])
            print(f"\rStored {min(start + _BLOCK, records):,}", end=" ", file=sys.stderr)
    catch_up(store, lambda done, total: print(f"\rIndexed {done:,} of {total:,}", end=" ", file=sys.stderr))
    with store.read() as connection:
        print(f"\n{published.live_counts(connection)[ROOT_SET]:,} records on {connection.dialect.name}")


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("home", type=Path)
    parser.add_argument("--records", type=int, default=1_000_000)
    arguments = parser.parse_args()
    settings = load_settings(arguments.home)
    with Store(settings) as store:
        fill(store, arguments.records)
    client = create_app(settings).test_client()
    print(f"{'first':>7} {'median':>7} {'CPU':>7}  (ms; medians of the {_RUNS} runs after the first)")
    slowest = 0.0
    for path in (*_PAGES, *(f"/search?{query}" for query in _SEARCHES)):
        walls, cpus = [], []
        for _ in range(1 + _RUNS):
            wall, cpu = time.perf_counter(), time.process_time()
            if (status := client.get(path).status_code) != 200:
                sys.exit(f"{path} answered {status}")
            walls.append(1000 * (time.perf_counter() - wall))
            cpus.append(1000 * (time.process_time() - cpu))
        median = statistics.median(walls[1:])
        slowest = max(slowest, median)
        print(f"{walls[0]:7.0f} {median:7.0f} {statistics.median(cpus[1:]):7.0f}  {path}")
    print(f"The slowest median is {slowest:.0f} ms; the limit is {LIMIT_MS} ms.")
    return int(slowest > LIMIT_MS)


if __name__ == "__main__":
    sys.exit(main())
