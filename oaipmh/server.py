"""Runs the web application on granian. The scheduler runs in the parent process, so there is only one."""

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
from oaipmh.app import create_app, warm_up
from oaipmh.errors import OaihubError, UsageError
from oaipmh.process_tuning import tune_process
from oaipmh.provider.routes import provider_path
from oaipmh.settings import Settings
from oaipmh.store.backend import POOL_SIZE
from oaipmh.web import SHARED_FOLDER
from oaipmh.web.buffering import Buffered, Limits
from oaipmh.web.operator import permissions

_STOP_SECONDS = 5
_POLL_SECONDS = 0.05
#: Per web process.
_MAX_CONNECTIONS = 4096
#: File descriptors reserved for the store, the log and so on.
_RESERVED_FILES = 128
#: Room for a form's fields, apart from an uploaded file.
_FORM_BYTES = 4 * MB


def free_address(host: str, port: int) -> str:
    """Return the host's IP address, or raise if we cannot listen there. granian would silently share a busy port."""
    try:
        family, kind, _, _, address = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)[0]
        with socket.socket(family, kind) as probe:
            if os.name == "posix":
                probe.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            probe.bind(address)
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
def once_listening(address: str, port: int, callback: Callable[[], None]) -> Iterator[None]:
    """Call `callback` once the port accepts connections. On Linux that is only after a worker has loaded."""
    if (parsed := ipaddress.ip_address(address)).is_unspecified:
        address = "127.0.0.1" if parsed.version == 4 else "::1"
    ended = threading.Event()

    def watch() -> None:
        while not ended.wait(_POLL_SECONDS):
            try:
                socket.create_connection((address, port), timeout=1).close()
            except OSError:
                continue
            callback()
            return

    watcher = threading.Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        ended.set()
        watcher.join()


def _raise_file_limit() -> int:
    """Raise the limit on open files, often only 1,024. Return how many connections a web process can then hold."""
    if os.name != "posix":
        return _MAX_CONNECTIONS
    import resource

    # A connection may have a temporary file too.
    wanted = 2 * _MAX_CONNECTIONS + _RESERVED_FILES
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    if soft == resource.RLIM_INFINITY or soft >= wanted:
        return _MAX_CONNECTIONS
    if hard != resource.RLIM_INFINITY:
        wanted = min(wanted, hard)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))
    # If descriptors are scarce, connections get them all: a response with no temporary file stays in memory.
    return min(max(resource.getrlimit(resource.RLIMIT_NOFILE)[0] - _RESERVED_FILES, POOL_SIZE), _MAX_CONNECTIONS)


def _is_operator(app: Flask, environ: WSGIEnvironment) -> bool:
    """True if an operator is signed in. False if the store fails; the requested page then reports that."""
    with suppress(OaihubError), app.request_context(dict(environ)):
        return permissions.is_operator()
    return False


def _is_quick(settings: Settings, environ: WSGIEnvironment) -> bool:
    """True for GetRecord on the default SQLite store: one lookup by key, which waits for no lock and no network."""
    is_get_record = bool(provider_path(environ)) and "verb=GetRecord" in environ["QUERY_STRING"].split("&")
    return is_get_record and settings.database_url is None


def _worker_app(settings: Settings, scheduler: str | None) -> Buffered:
    def exit_with_parent() -> None:
        """Exit if the parent is killed. Otherwise the workers would keep the port, with no scheduler running."""
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=exit_with_parent, daemon=True).start()
    # granian's threads outlive its event loop. If one calls into Python while Python shuts down, the process aborts
    # and writes a Rust panic to the log. So the worker exits before that shutdown, once its own threads have ended.
    atexit.register(os._exit, 0)
    tune_process()
    logs.configure(settings.logs.format == "json")
    app = create_app(settings, scheduler)
    threading.Thread(target=warm_up, args=[app], daemon=True).start()
    # The sign-in form may be larger than a small repository.max_request_kb.
    visitor_bytes = max(settings.repository.max_request_kb, 64) * 1024
    operator_bytes = round(settings.console.max_upload_mb * MB) + _FORM_BYTES
    limits = Limits(POOL_SIZE, settings.repository.client_timeout, visitor_bytes, operator_bytes)
    return Buffered(app, limits, partial(_is_operator, app), partial(_is_quick, settings))


def serve(
    settings: Settings, address: str, port: int, workers: int, scheduler: str | None, on_start: Callable[[], None]
) -> None:
    """Serve until SIGTERM or Ctrl-C. `scheduler` is the name of the scheduler that runs in this process."""
    # A forked worker would inherit SQLite's locks and the schedule's threads.
    multiprocessing.set_start_method("spawn", force=True)
    server = Server(
        "oaihub",
        address=address,
        port=port,
        interface=Interfaces.ASGINL,
        workers=workers,
        backpressure=_raise_file_limit(),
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
    # systemd's runtime folder is in memory and, unlike /tmp, is not cleaned while the service runs.
    with tempfile.TemporaryDirectory(prefix="oaihub-web-", dir=os.environ.get("RUNTIME_DIRECTORY")) as folder:
        os.environ[SHARED_FOLDER] = folder
        try:
            server.serve(target_loader=partial(_worker_app, settings, scheduler), wrap_loader=False)
        finally:
            del os.environ[SHARED_FOLDER]
