"""The commands serve, worker and demo."""

import logging
import tempfile
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import click

from oaipmh import logs
from oaipmh.cli.common import Command, echo, echo_err, open_store, settings
from oaipmh.cli.harvesting import stop_on_signals

if TYPE_CHECKING:
    from oaipmh.jobs.scheduler import Scheduler
    from oaipmh.search.indexer import Indexer
    from oaipmh.store import Store

log = logging.getLogger(__name__)
_DEMO_QUERY = "/sets/discipline:07?verb=ListRecords&metadataPrefix=thesis"
_port_option = click.option("--port", type=click.IntRange(1, 65535), default=8000, show_default=True)


def _announce(store: "Store", *lines: str, print_text: Callable[..., None] = echo_err, **fields: object) -> None:
    """Print the lines, or log them with `fields` if the log format is JSON."""
    if store.settings.logs.format == "json":
        log.info("%s", "\n".join(lines), extra={"fields": fields})
    else:
        print_text(*lines)


def _open_service_store() -> "Store":
    """Open the store for a long-running command, which logs in the configured format."""
    store = open_store()
    if store.settings.logs.format == "json":
        logs.configure(as_json=True)
    return store


@contextmanager
def _background_jobs(store: "Store") -> Iterator[tuple["Scheduler", "Indexer"]]:
    """Yield a scheduler and an indexer for the caller to start, and stop both on exit."""
    from oaipmh.cli.common import run_lines
    from oaipmh.jobs.scheduler import Scheduler
    from oaipmh.search.indexer import Indexer
    from oaipmh.store import backend
    from oaipmh.store.runs import COUNTS, Run

    def on_run_end(run: Run) -> None:
        fields = {name: getattr(run, name) for name in ("source", "kind", "status", *COUNTS)}
        _announce(store, *run_lines(run), **fields)

    scheduler, indexer = Scheduler(store, on_run_end), Indexer(store)
    try:
        yield scheduler, indexer
    finally:
        with backend.while_stopping():
            scheduler.stop()
            indexer.stop()


def _run_server(store: "Store", address: str, port: int, workers: int, only: Sequence[str] | None) -> None:
    """Serve until stopped. If `only` is given, harvest those sources once and run no schedule."""
    from oaipmh import server

    url = f"http://{f'[{address}]' if ':' in address else address}:{port}/"
    on_listening = partial(_announce, store, f"Serving at {url} (OAI-PMH: {url}oai). Ctrl-C stops it.", print_text=echo)
    with _background_jobs(store) as (scheduler, indexer), server.once_listening(address, port, on_listening):

        def on_start() -> None:
            indexer.start()
            if only is None:
                scheduler.start()
            else:
                scheduler.run_once(only)

        server.serve(store.settings, address, port, workers, scheduler.name if only is None else None, on_start)


@click.command(cls=Command)
@click.argument("urls", metavar="[URL]...", nargs=-1)
@click.option("--host", default="127.0.0.1", show_default=True, help="Use 0.0.0.0 to serve other machines too.")
@_port_option
@click.option("--workers", type=click.IntRange(1, 256), default=1, show_default=True, help="Web processes to run.")
@click.option("--no-schedule", is_flag=True, help="Harvest only the given URLs, once.")
def serve(urls: tuple[str, ...], host: str, port: int, workers: int, no_schedule: bool) -> None:
    """Serve OAI-PMH at /oai, and harvest each source on its schedule.

    Each URL becomes a source, unless it is one already, and is harvested at once.

    \b
    Examples:
      oaihub serve https://repository.example.edu/oai
      oaihub serve --host 0.0.0.0 --port 8080 --workers 2
    """
    from oaipmh import accounts, jobs, server, sources

    loaded = settings()
    address = server.free_address(host, port)
    configs = sources.prepare_urls(urls, loaded)
    store = _open_service_store()
    with store.read() as connection:
        repository_id = store.repository_id(connection)
    if loaded.repository.admin_email is None:
        _announce(
            store,
            f"Identifiers begin oai:{repository_id}: and Identify gives no real contact. Before others harvest "
            f"you, set repository.id and repository.admin_email in {loaded.home / 'oaihub.toml'}.",
        )
    if not accounts.has_password(store):
        _announce(store, "To run oaihub from a browser, at /operator/, set a password with `oaihub password`.")
    names = [sources.find_or_add(store, config).name for config in configs]
    for name in names:
        jobs.request_harvest(store, name)
        _announce(store, f"Harvesting {name}; follow it with `oaihub status`.")
    _run_server(store, address, port, workers, names if no_schedule else None)


@click.command(cls=Command)
def worker() -> None:
    """Harvest each source on its schedule, and update the search index, without a web server.

    On PostgreSQL, run one on each machine that should share the work. On SQLite, use it beside another WSGI server.

    \b
    Examples:
      oaihub worker
      OAIHUB_DATABASE_URL=postgresql://oaihub@db.example.edu/oaihub oaihub worker
    """
    from oaipmh.store import backend

    store, stop = _open_service_store(), stop_on_signals()
    with store.read() as connection:
        store.repository_id(connection)
    with backend.watch_stop(stop), _background_jobs(store) as (scheduler, indexer):
        indexer.start()
        scheduler.start()
        _announce(store, f"Working as {scheduler.name}. Ctrl-C stops it.", print_text=echo)
        # Windows delivers no signal during a wait that has no timeout.
        while not stop.wait(1):
            pass


@click.command(cls=Command)
@_port_option
def demo(port: int) -> None:
    """Start sample repositories of made-up theses, harvest them over HTTP, and serve them.

    The demo uses a temporary store, which is deleted when it ends.

    \b
    Example:
      oaihub demo --port 8080
    """
    from oaipmh import accounts, server, sources
    from oaipmh.cli.common import run_lines
    from oaipmh.demo import UNIVERSITIES, sample_repositories
    from oaipmh.jobs.harvests import harvest_now
    from oaipmh.search.indexer import catch_up
    from oaipmh.settings import Repository, Settings
    from oaipmh.store import Store
    from oaipmh.store.sources import Config

    address = server.free_address("127.0.0.1", port)
    with tempfile.TemporaryDirectory(prefix="oaihub-demo-") as home, sample_repositories() as urls:
        repository = Repository(id="demo.example", name="oaihub demo (made-up theses)")
        # Ignore the environment, which may name the operator's real store and alerts.
        demo_settings = Settings.model_construct(home=Path(home), repository=repository)
        with Store(demo_settings) as store:
            for name, url in urls.items():
                config = Config(url, university=UNIVERSITIES.get(name))
                sources.add(store, name, sources.prepare_config(config, demo_settings))
            echo("Harvesting sample repositories. Their theses are made up.")
            for run in sorted(harvest_now(store, list(urls), threading.Event()), key=lambda run: run.source):
                echo(*run_lines(run))
            catch_up(store)
            echo(f"Operator pages: http://{address}:{port}/operator/ (password: {accounts.set_random_password(store)})")
            echo(f"Try: curl 'http://{address}:{port}/oai{_DEMO_QUERY}'")
            _run_server(store, address, port, 1, None)


COMMANDS = (serve, worker, demo)
