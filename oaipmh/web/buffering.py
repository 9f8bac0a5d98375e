"""Buffers requests and responses, as a proxy would, so that slow clients cannot hold the application's threads.

An event loop reads the whole request before a thread handles it, and sends the response after the thread is free
again. So a slow client costs only a connection and a little memory. The server speaks ASGI to this adapter.
"""

import asyncio
import io
import logging
import sys
import tempfile
from collections.abc import Awaitable, Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from typing import IO, Any
from urllib.parse import unquote_to_bytes
from wsgiref.types import WSGIApplication, WSGIEnvironment

from werkzeug.wsgi import ClosingIterator

from harvester.options import MB

log = logging.getLogger(__name__)
Message = dict[str, Any]
Receive = Callable[[], Awaitable[Message]]
Send = Callable[[Message], Awaitable[None]]
Predicate = Callable[[WSGIEnvironment], bool]

#: Bytes per second. A slower client counts as stalled, so that it cannot hold a connection for ever.
_MIN_RATE = 500
_CHUNK_BYTES = 256 * 1024
#: The total memory for responses that are waiting to be read. Beyond it, they wait in temporary files.
_MEMORY_FOR_RESPONSES = 32 * MB


@dataclass(frozen=True)
class Limits:
    threads: int
    #: Seconds for which a client may send nothing.
    timeout: float
    #: The largest request body that is read from any visitor, and from a signed-in operator.
    visitor_bytes: int
    operator_bytes: int


@dataclass
class _Response:
    status: int
    headers: list[tuple[bytes, bytes]]
    body: IO[bytes]
    size: int


class _Disconnected(Exception):
    pass


class Buffered:
    """An ASGI application around a WSGI one."""

    def __init__(
        self, application: WSGIApplication, limits: Limits, is_operator: Predicate, is_quick: Predicate
    ) -> None:
        """`is_quick` selects requests that never block, and are cheaper to answer than to pass to a thread."""
        self._application, self._limits = application, limits
        self._is_operator, self._is_quick = is_operator, is_quick
        self._requests_in_threads = 0
        self._threads = ThreadPoolExecutor(limits.threads, thread_name_prefix="web")
        self._bytes_waiting = 0

    async def __call__(self, scope: Message, receive: Receive, send: Send) -> None:
        environ = _wsgi_environ(scope)
        has_body = "CONTENT_LENGTH" in environ or "HTTP_TRANSFER_ENCODING" in environ
        with tempfile.SpooledTemporaryFile(self._limits.visitor_bytes) if has_body else io.BytesIO() as body:
            environ["wsgi.input"] = body
            try:
                if has_body:
                    await self._read_body(environ, receive)
            except _Disconnected:
                response = _error_response(400, "The request was cut off.")
            except TimeoutError:
                response = _error_response(408, "The request's body stalled (repository.client_timeout).")
            except OSError as error:
                log.error("An upload cannot be kept in %s: %s", tempfile.gettempdir(), error.strerror)
                response = _error_response(507, "The server has no room for the request.")
            else:
                response = await self._run(environ)
        with response.body, suppress(TimeoutError):
            await self._send(response, send)

    async def _read_body(self, environ: WSGIEnvironment, receive: Receive) -> None:
        """Read the body into `wsgi.input`. If it is too large, read only its start; the application refuses it."""
        body, limits = environ["wsgi.input"], self._limits
        is_complete = await self._read_up_to(limits.visitor_bytes, body, receive)
        if not is_complete and await asyncio.get_running_loop().run_in_executor(
            self._threads, self._is_operator, environ
        ):
            is_complete = await self._read_up_to(limits.operator_bytes, body, receive)
        if environ.pop("HTTP_TRANSFER_ENCODING", None):
            # Declare one extra byte for a partial body, so that it is never mistaken for a complete one.
            environ["CONTENT_LENGTH"] = str(body.tell() if is_complete else body.tell() + 1)
        body.seek(0)

    async def _read_up_to(self, limit: int, body: IO[bytes], receive: Receive) -> bool:
        """Return True if the body ended within the limit. Raises `TimeoutError` if the client is too slow."""
        now, timeout = asyncio.get_running_loop().time, self._limits.timeout
        deadline = now() + timeout
        while body.tell() <= limit:
            async with asyncio.timeout_at(deadline):
                message = await receive()
            if message["type"] != "http.request":
                raise _Disconnected
            received = body.write(message.get("body", b""))
            if not message.get("more_body"):
                return True
            deadline = min(deadline + received / _MIN_RATE, now() + timeout)
        return False

    async def _run(self, environ: WSGIEnvironment) -> _Response:
        # While threads are busy, even a quick request would wait for the interpreter lock and block the loop.
        if not self._requests_in_threads and self._is_quick(environ):
            return self._respond(environ)
        self._requests_in_threads += 1
        try:
            return await asyncio.get_running_loop().run_in_executor(self._threads, self._respond, environ)
        finally:
            self._requests_in_threads -= 1

    def _respond(self, environ: WSGIEnvironment) -> _Response:
        started: list[tuple[str, list[tuple[str, str]]]] = []
        chunks: list[bytes] = []

        def start_response(status: str, headers: list[tuple[str, str]], _error: object = None) -> Callable[..., None]:
            started.append((status, headers))
            return chunks.append

        with closing(ClosingIterator(self._application(environ, start_response))) as iterable:
            chunks.extend(iterable)
        (status, headers), content = started[-1], b"".join(chunks)
        if content and not any(name.lower() == "content-length" for name, _ in headers):
            # The length lets the client notice if we abandon the response.
            headers = [*headers, ("Content-Length", str(len(content)))]
        encoded = [(name.encode("latin-1"), value.encode("latin-1")) for name, value in headers]
        return _Response(int(status[:3]), encoded, self._buffer(content), len(content))

    def _buffer(self, content: bytes) -> IO[bytes]:
        if len(content) > _CHUNK_BYTES and self._bytes_waiting > _MEMORY_FOR_RESPONSES:
            # If the disk is full, the response stays in memory.
            with suppress(OSError), ExitStack() as on_failure:
                file = on_failure.enter_context(tempfile.TemporaryFile())
                file.write(content)
                file.seek(0)
                on_failure.pop_all()
                return file
        return io.BytesIO(content)

    async def _send(self, response: _Response, send: Send) -> None:
        await send({"type": "http.response.start", "status": response.status, "headers": response.headers})
        if response.size <= _CHUNK_BYTES:
            await send({"type": "http.response.body", "body": response.body.read()})
            return
        self._bytes_waiting += response.size
        try:
            while chunk := response.body.read(_CHUNK_BYTES):
                more = response.body.tell() < response.size
                async with asyncio.timeout(self._limits.timeout + _CHUNK_BYTES / _MIN_RATE):
                    await send({"type": "http.response.body", "body": chunk, "more_body": more})
        finally:
            self._bytes_waiting -= response.size


def _error_response(status: int, text: str) -> _Response:
    content = f"{text}\n".encode()
    headers = [(b"Content-Type", b"text/plain; charset=utf-8"), (b"Connection", b"close")]
    return _Response(status, headers, io.BytesIO(content), len(content))


def _wsgi_environ(scope: Message) -> WSGIEnvironment:
    """Convert an ASGI scope to a WSGI environment, in which each byte is a Latin-1 character."""
    environ: WSGIEnvironment = {
        "REQUEST_METHOD": scope["method"],
        "SCRIPT_NAME": "",
        "PATH_INFO": unquote_to_bytes(scope["raw_path"]).decode("latin-1"),
        "QUERY_STRING": scope["query_string"].decode("latin-1"),
        "SERVER_NAME": scope["server"][0],
        "SERVER_PORT": str(scope["server"][1]),
        "SERVER_PROTOCOL": f"HTTP/{scope['http_version']}",
        "REMOTE_ADDR": scope["client"][0],
        "wsgi.version": (1, 0),
        "wsgi.url_scheme": scope["scheme"],
        "wsgi.errors": sys.stderr,
        "wsgi.multithread": True,
        "wsgi.multiprocess": True,
        "wsgi.run_once": False,
    }
    for raw_name, raw_value in scope["headers"]:
        # Drop names with an underscore: in WSGI, X_Forwarded_For would look like the proxy's X-Forwarded-For.
        if b"_" not in raw_name:
            name, value = raw_name.decode("latin-1").upper().replace("-", "_"), raw_value.decode("latin-1")
            key = name if name in ("CONTENT_TYPE", "CONTENT_LENGTH") else f"HTTP_{name}"
            separator = "; " if name == "COOKIE" else ","
            environ[key] = f"{environ[key]}{separator}{value}" if key in environ else value
    return environ
