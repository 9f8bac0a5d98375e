"""Serving, beside oai-repo."""

import random
import sqlite3
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial
from importlib.metadata import version
from pathlib import Path

from benchmarks import corpus
from benchmarks.speed.figures import against, interleaved
from benchmarks.speed.harvests import store_of
from benchmarks.speed.plan import PEERS, Plan
from benchmarks.speed.processes import oaihub, run
from benchmarks.speed.servers import Provider, oaihub_serve, on_granian

_OAI_REPO = "oai-repo==0.5.2"
_PREFIXES = ("oai_dc", "basic", "thesis")
_REQUESTS = 2000


def _peer_python(plan: Plan) -> Path:
    """An environment of its own, with the releases of the shared libraries that oaihub has."""
    folder = plan.folder / "oai-repo"
    python = folder / "bin" / "python"
    if not python.exists():
        run(sys.executable, "-m", "venv", folder)
    run(
        python,
        "-m",
        "pip",
        "install",
        _OAI_REPO,
        *(f"{name}=={version(name)}" for name in ("flask", "granian", "lxml")),
    )
    return python


def _peer_database(plan: Plan) -> Path:
    path = plan.folder / f"oai-repo-{plan.records}-in-{plan.sources}.sqlite"
    with closing(sqlite3.connect(path)) as database, database:
        columns = "id INTEGER PRIMARY KEY, identifier TEXT UNIQUE, datestamp TEXT, xml BLOB"
        database.execute(f"CREATE TABLE IF NOT EXISTS records ({columns})")
        numbers = range(database.execute("SELECT count(*) FROM records").fetchone()[0], plan.records)
        rows = ((plan.served_identifier(number), corpus.thesis(number).encode()) for number in numbers)
        database.executemany("INSERT INTO records VALUES (NULL, ?, '2024-01-01T00:00:00Z', ?)", rows)
    return path


@contextmanager
def _both(plan: Plan) -> Iterator[tuple[Provider, Provider]]:
    home = store_of(plan, plan.records)
    # Otherwise the server would build the search index while it is timed.
    oaihub(home, "index")
    env = {"PYTHONPATH": str(PEERS), "PEER_DATABASE": str(_peer_database(plan))}
    with oaihub_serve(home) as ours, on_granian("oai_repo_server:app", env=env, python=_peer_python(plan)) as peer:
        yield ours, peer


def walk(plan: Plan) -> Iterator[str]:
    with _both(plan) as (ours, peer):
        sides = {prefix: partial(ours.walk, prefix, plan.records) for prefix in _PREFIXES}
        seconds = interleaved(plan.rounds, {"peer": partial(peer.walk, "oai_dc", plan.records), **sides})
    for prefix in _PREFIXES:
        work = f"A full ListRecords walk in `{prefix}`, against oai-repo in `oai_dc`"
        yield against(work, seconds[prefix], seconds["peer"], plan.records, ours.process.megabytes)


def _get_each(provider: Provider, identifiers: Sequence[str]) -> float:
    provider.close()
    began = time.monotonic()
    for identifier in identifiers:
        if b"<metadata>" not in provider.ask("GetRecord", identifier=identifier, metadataPrefix="oai_dc"):
            raise RuntimeError(f"GetRecord did not give {identifier}")
    return time.monotonic() - began


def get(plan: Plan) -> Iterator[str]:
    identifiers = list(map(plan.served_identifier, random.Random(0).sample(range(plan.records), _REQUESTS)))
    with _both(plan) as (ours, peer):
        sides = {"ours": partial(_get_each, ours, identifiers), "peers": partial(_get_each, peer, identifiers)}
        seconds = interleaved(3 * plan.rounds, sides)
    yield against(
        "GetRecord, against oai-repo", **seconds, count=_REQUESTS, megabytes=ours.process.megabytes, unit="requests"
    )
