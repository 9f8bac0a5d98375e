"""Times the public pages, usual searches, OAI-PMH lists and operator pages in large stores, on both databases.

    python -m benchmarks.pages FOLDER [--records 100000 1000000] [--database sqlite] [--only REGEX] [--harvesting]

The stores are made in FOLDER by `benchmarks.large_store`, and later runs reuse them. PostgreSQL runs in a cluster of
its own, with default settings. Each store is timed in a new process, which calls the application without a network.
Exits with 1 if any median is over its limit.
"""

import argparse
import multiprocessing
import os
import re
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, nullcontext
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path
from statistics import median
from typing import NamedTuple

from flask import Flask
from sqlalchemy import Engine, event

from benchmarks.large_store import kept_cluster, large_store, paths
from benchmarks.speed import source
from benchmarks.speed.processes import OAIHUB, oaihub, started
from oaipmh import accounts, sources
from oaipmh.app import create_app, warm_up
from oaipmh.process_tuning import tune_process
from oaipmh.search.indexer import Indexer
from oaipmh.settings import Settings
from oaipmh.sources.config import Config
from oaipmh.store import Store
from tests.support.operator import Visitor

PUBLIC_LIMIT_MS, OPERATOR_LIMIT_MS = 300, 1000
_RUNS = 5
_WARMING = "loading the facets, as a server does when it starts"
#: A source that keeps a harvest busy for minutes: its records, and the milliseconds that each page takes.
_BUSY_RECORDS, _BUSY_LATENCY = 50_000, 1000


class Timing(NamedTuple):
    """In milliseconds. All but the first are medians of the later runs."""

    first: float
    wall: float
    cpu: float
    queries: float


def _time(ask: Callable[[], object]) -> Timing:
    queries, runs = [], []

    def count(*_: object) -> None:
        queries.append(None)

    event.listen(Engine, "before_cursor_execute", count)
    for _ in range(1 + _RUNS):
        queries.clear()
        wall, cpu = time.perf_counter(), time.process_time()
        ask()
        runs.append((1000 * (time.perf_counter() - wall), 1000 * (time.process_time() - cpu), len(queries)))
    event.remove(Engine, "before_cursor_execute", count)
    return Timing(runs[0][0], *map(median, zip(*runs[1:], strict=True)))


def _get(visitor: Visitor, path: str) -> None:
    with visitor.client.get(path, buffered=True) as response:
        is_answered = response.status_code == 200 or "sign-in" not in (response.location or "sign-in")
        if not is_answered or b"<error code" in response.data[:2000]:
            raise RuntimeError(f"{path} answered {response.status_code}: {response.text[:2000]}")


def _environment(settings: Settings) -> dict[str, str]:
    return {"OAIHUB_DATABASE_URL": settings.database_url.get_secret_value()} if settings.database_url else {}


@contextmanager
def _harvesting(store: Store) -> Iterator[None]:
    """Harvest a new source in another process, and index its records in this one, as a server does. They stay."""
    name, indexer = f"busy-{store.now()}", Indexer(store)
    with source.running(partial(source.made_up, _BUSY_RECORDS)) as repositories:
        sources.add(store, name, Config(repositories.urls(_BUSY_LATENCY)[0]))
        with started([OAIHUB, "--home", store.settings.home, "harvest", name], _environment(store.settings)):
            while len(repositories.asked()) < 3:
                time.sleep(0.1)
            indexer.start()
            yield
            indexer.stop()


def _requests(store: Store, app: Flask) -> dict[str, Callable[[], object]]:
    reader, operator = Visitor(app), Visitor(app)
    operator.sign_in(accounts.set_random_password(store))
    return {
        _WARMING: partial(warm_up, app),
        **{path: partial(_get, reader, path) for path in paths.PUBLIC},
        **{name: partial(_get, reader, path) for name, path in paths.lists(store).items()},
        "oaihub status": partial(oaihub, store.settings.home, "status", env=_environment(store.settings)),
        **{path: partial(_get, operator, path) for path in paths.operator_pages(app)},
    }


def _time_store(settings: Settings, only: str, is_harvesting: bool, results: Connection) -> None:
    tune_process()
    with Store(settings) as store, _harvesting(store) if is_harvesting else nullcontext():
        requests = _requests(store, create_app(settings))
        timings = {name: _time(ask) for name, ask in requests.items() if name == _WARMING or re.search(only, name)}
    results.send(timings)


def time_store(settings: Settings, only: str, is_harvesting: bool) -> dict[str, Timing]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    process = context.Process(target=_time_store, args=(settings, only, is_harvesting, theirs))
    process.start()
    theirs.close()
    try:
        return ours.recv()
    except EOFError:
        sys.exit(f"{settings.home} could not be timed.")
    finally:
        # It may still be counting a quality report, which takes minutes.
        process.terminate()
        process.join()


def report(database: str, by_size: dict[int, dict[str, Timing]]) -> bool:
    """Print a table, and return True if every median is within its limit."""
    sizes, largest, is_within = " | ".join(f"{size:,}" for size in by_size), by_size[max(by_size)], True
    print(f"\n{database}, load average {os.getloadavg()[0]:.1f}. Medians of {_RUNS} runs after the first, in ms.")
    print(f"The last three columns are of the largest store.\n\n| Request | {sizes} | First | CPU | Queries |")
    print("|---" * (len(by_size) + 4) + "|")
    for name, timing in largest.items():
        walls = " | ".join(f"{timings[name].wall:.0f}" for timings in by_size.values())
        print(f"| `{name}` | {walls} | {timing.first:.0f} | {timing.cpu:.0f} | {timing.queries:.0f} |", flush=True)
        is_within &= timing.wall < (OPERATOR_LIMIT_MS if name.startswith(("/operator", "oaihub")) else PUBLIC_LIMIT_MS)
    return is_within


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--records", type=int, nargs="+", default=[100_000, 1_000_000])
    parser.add_argument("--database", choices=("sqlite", "postgresql"), help="time only this one")
    parser.add_argument("--only", default="", metavar="REGEX", help="time only the requests that match")
    parser.add_argument("--harvesting", action="store_true", help="while a harvest adds records to the store")
    arguments = parser.parse_args()
    folder, are_within = arguments.folder.absolute(), []
    folder.mkdir(parents=True, exist_ok=True)
    for database in [arguments.database] if arguments.database else ["sqlite", "postgresql"]:
        with ExitStack() as stack:
            cluster = stack.enter_context(kept_cluster(folder / "postgresql")) if database == "postgresql" else None
            stores = {size: large_store(folder, size, cluster) for size in sorted(arguments.records)}
            timings = {size: time_store(each, arguments.only, arguments.harvesting) for size, each in stores.items()}
            are_within.append(report(database, timings))
    return int(not all(are_within))


if __name__ == "__main__":
    sys.exit(main())
