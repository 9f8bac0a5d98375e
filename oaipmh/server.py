"""Runs the web application on granian. The schedule runs here, in the parent, so it runs once."""

import atexit
import errno
import ipaddress
import multiprocessing
import os
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from wsgiref.types import WSGIEnvironment

from flask import Flask
from granian.constants import HTTPModes, Interfaces
from granian.http import HTTP1Settings
from granian.log import LogLevels
from granian.server import Server

from harvester.options import MB
from oaipmh import logs
from oaipmh.app import create_app
from oaipmh.console.operator import access
from oaipmh.edge import SHARED_FOLDER
from oaipmh.edge.buffering import Buffered, Limits
from oaipmh.errors import OaihubError, UsageError
from oaipmh.settings import Settings
from oaipmh.store.backend import POOL_SIZE
from oaipmh.tuning import tune_process

_STOP_SECONDS = 5
_POLL_SECONDS = 0.05
#: For each web process.
_MOST_CONNECTIONS = 4096
#: Open files that are kept for the store, the log and the like.
_OTHER_FILES = 128
#: More than any form without a file needs, and than the form around a file.
_FORM_BYTES = 4 * MB


def free_address(host: str, port: int) -> str:
    """The host's IP address, if we can listen there. granian would share a busy port without a word."""
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.socket(family, kind) as trial:
            if os.name == "posix":
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            trial.bind(address)
    except (OSError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise OaihubError(
                f"port {port} on {host} is in use. Stop what uses it, or choose another --port."
            ) from None
        raise UsageError(
            f"cannot listen on {host} port {port}: {error}. Give an address of this machine as --host, "
            "and a --port above 1023."
        ) from None
    return str(address[0])


@contextmanager
def once_listening(address: str, port: int, then: Callable[[], None]) -> Iterator[None]:
    """Calls `then` when the port takes connections, which on Linux is only after a worker has loaded."""
    if (given := ipaddress.ip_address(address)).is_unspecified:
        address = "127.0.0.1" if given.version == 4 else "::1"
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_POLL_SECONDS):
            try:
                socket.create_connection((address, port), timeout=1).close()
            except OSError:
                continue
            then()
            return

    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _allow_connections() -> int:
    """Raise the limit on open files, often only 1,024. Gives how many connections a web process may then hold."""
    if os.name != "posix":
        return _MOST_CONNECTIONS
    import resource

    # A connection may have a temporary file too.
    wanted = 2 * _MOST_CONNECTIONS + _OTHER_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return _MOST_CONNECTIONS
    with suppress(ValueError, OSError):
        resource.setrlimit(
            resource.RLIMIT_NOFILE, (wanted if hard == resource.RLIM_INFINITY else min(wanted, hard), hard)
        )
    # With few files, connections come first: a response that gets no file stays in memory.
    return min(max(resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _OTHER_FILES, POOL_SIZE), _MOST_CONNECTIONS)


def _is_operator(app: Flask, environ: WSGIEnvironment) -> bool:
    """If the store cannot tell, the page that was asked for says why."""
    with suppress(OaihubError), app.request_context(dict(environ)):
        return access.is_operator()
    return False


def _is_quick(settings: Settings, environ: WSGIEnvironment) -> bool:
    """GetRecord is one lookup by key. In the home's SQLite file, it waits for no lock and no network."""
    is_get_record = environ["PATH_INFO"] == "/oai" and "verb=GetRecord" in environ["QUERY_STRING"].split("&")
    return is_get_record and settings.database_url is None


def _worker_app(settings: Settings, scheduler: str | None) -> Buffered:
    def leave_with_parent() -> None:
        """Were the parent killed, its workers would keep the port with no schedule behind them."""
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=leave_with_parent, daemon=True).start()
    # granian's threads outlive its event loop. If one calls into Python while Python shuts down, the process aborts
    # and writes a Rust panic to the log. So the worker exits before that shutdown, once its own threads have ended.
    atexit.register(os._exit, 0)
    tune_process()
    logs.configure(settings.logs.format == "json")
    app = create_app(settings, scheduler)
    # The sign-in form may be larger than a small repository.max_request_kb.
    visitor_bytes = max(settings.repository.max_request_kb, 64) * 1024
    operator_bytes = round(settings.console.max_upload_mb * MB) + _FORM_BYTES
    limits = Limits(POOL_SIZE, settings.repository.client_timeout, visitor_bytes, operator_bytes)
    return Buffered(app, limits, partial(_is_operator, app), partial(_is_quick, settings))


def serve(
    settings: Settings, address: str, port: int, workers: int, scheduler: str | None, on_start: Callable[[], None]
) -> None:
    """Until SIGTERM or Ctrl-C. `scheduler` names the one that runs in this process."""
    # A forked worker would inherit SQLite's locks and the schedule's threads.
    multiprocessing.set_start_method("spawn", force=True)
    server = Server(
        "oaihub",
        address=address,
        port=port,
        interface=Interfaces.ASGINL,
        workers=workers,
        backpressure=_allow_connections(),
        # While granian waits to learn a connection's protocol, it applies no timeout.
        http=HTTPModes.http1,
        http1_settings=HTTP1Settings(header_read_timeout=round(settings.repository.client_timeout * 1000)),
        websockets=False,
        log_level=LogLevels.error,
        log_dictconfig={"loggers": {"_granian": {"handlers": [], "propagate": True}}},
        respawn_failed_workers=True,
        workers_kill_timeout=_STOP_SECONDS,
    )
    server.on_startup(on_start)
    # systemd's folder for a service is in memory, and is not swept as /tmp is.
    with tempfile.TemporaryDirectory(prefix="oaihub-web-", dir=os.environ.get("RUNTIME_DIRECTORY")) as folder:
        os.environ[SHARED_FOLDER] = folder
        try:
            server.serve(target_loader=partial(_worker_app, settings, scheduler), wrap_loader=False)
        finally:
            del os.environ[SHARED_FOLDER]
