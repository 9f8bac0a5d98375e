"""Fills a store with a million records in minutes, where harvesting and indexing them would take over an hour.

A seed of 25,000 records from 1,000 sources is really harvested and indexed. Then the rows of the tables that pages
read are repeated, so those tables, the sets, the word lists and the counts have their true size.

What does not grow: the vocabulary, and the number of names, sources and sets. A rare word is therefore found more often
than it would be, and the word index is smaller. The copies are not recognised as duplicates of each other, and the
keys by which a harvest finds duplicates are not repeated. So these stores say nothing about the speed of a harvest, or
about disk space.
"""

import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from pydantic import SecretStr
from sqlalchemy import MetaData, delete, select

from benchmarks.large_store import multiply, seed
from benchmarks.speed.figures import note
from oaipmh.settings import Settings, load_settings
from oaipmh.store import Store
from tests.support.postgresql import Cluster, find_programs

SEED, SOURCES = 25_000, 1000


@contextmanager
def kept_cluster(folder: Path) -> Iterator[Cluster]:
    """Run PostgreSQL with its files in this folder, which stays."""
    if (programs := find_programs()) is None:
        sys.exit("PostgreSQL's programs are not installed.")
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


def _settings(home: Path, url: str | None = None) -> Settings:
    return load_settings(home).model_copy(update={"database_url": url and SecretStr(url)})


@contextmanager
def _building(home: Path) -> Iterator[None]:
    """Empty the folder, and mark it as built afterwards. A store that was left half-built is made again."""
    shutil.rmtree(home, ignore_errors=True)
    home.mkdir(parents=True)
    began = time.monotonic()
    yield
    (home / "built").touch()
    note(f"built {home} in {time.monotonic() - began:.0f} s")


def _copy(original: Store, copy: Store) -> None:
    """Copy every table. A backup would leave out the indexes that took longest to make."""
    with original.read() as connection, copy.write() as writer:
        (tables := MetaData()).reflect(connection)
        for table in tables.tables.values():
            writer.connection.execute(delete(table))
            for rows in connection.execute(select(table)).partitions(1000):
                copy.backend.load(writer.connection, table, table.c.keys(), list(map(tuple, rows)))


def large_store(folder: Path, records: int, cluster: Cluster | None = None) -> Settings:
    """Return the settings of a store in the cluster, or else on SQLite. It is made once, and then kept."""
    if records % SEED:
        sys.exit(f"The size of a large store must be a multiple of {SEED:,}.")
    if not (folder / "seed" / "built").exists():
        with _building(folder / "seed"):
            seed.build(folder / "seed", SEED, SOURCES)
    name = f"{'postgresql' if cluster else 'sqlite'}_{records}"
    home, url = folder / name, cluster.url(name) if cluster else None
    if not (home / "built").exists():
        if cluster:
            cluster.execute(f"DROP DATABASE IF EXISTS {name}")
            cluster.execute(f"CREATE DATABASE {name}")
        with _building(home), Store(_settings(folder / "seed")) as original, Store(_settings(home, url)) as store:
            _copy(original, store)
            multiply.add_history(store, store.settings.schedule.history_days)
            multiply.multiply(store, records // SEED)
            if cluster:
                # Otherwise autovacuum would come to the new rows while they are timed.
                cluster.execute("VACUUM ANALYZE", name)
    return _settings(home, url)
