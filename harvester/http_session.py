"""The HTTP session with one repository: credentials, redirects, size and time limits, and errors without secrets."""

import socket
import ssl
import threading
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from importlib.metadata import version
from tempfile import SpooledTemporaryFile
from typing import IO, Any
from urllib.parse import quote, urlencode, urlsplit

import requests
import urllib3
from requests.adapters import BaseAdapter
from requests.auth import HTTPBasicAuth

from harvester import urls_and_redaction
from harvester.errors import AccessRefused, HarvestError, LimitExceeded, ProtocolError, Stopped, TransientError
from harvester.host_lock import HostLock
from harvester.options import MB, Access, Options
from harvester.page_memory import PageMemory
from harvester.proxies_and_tls import Proxy, new_session, proxies_argument, proxy_for
from harvester.urls_and_redaction import Redactor
from oaihub_messages import Message

#: A reply that grows by fewer bytes than this within the timeout counts as stalled.
_MIN_PROGRESS_BYTES = 512
#: How often a download is checked for a stop or a stall. Hundreds of harvests may be waking at this rate.
_CHECK_SECONDS = 0.5
_CHUNK_BYTES = 128 * 1024
_VERSION = version("oaihub")
_BAD_ADDRESS = (
    requests.exceptions.InvalidURL,
    requests.exceptions.InvalidSchema,
    urllib3.exceptions.LocationValueError,
)


@dataclass
class _Download:
    """The progress of a download, shared by the thread that reads it and the thread that waits for it."""

    body: IO[bytes]
    size: int = 0
    abandoned: bool = False


class LimitedAdapter(BaseAdapter):
    """Takes the host's lock, chooses the proxy, and returns the whole reply or raises a `HarvestError`."""

    def __init__(
        self, options: Options, access: Access, stop: threading.Event, host_lock: HostLock, memory: PageMemory
    ) -> None:
        self.memory = memory
        self.options, self.access, self.stop, self.host_lock = options, access, stop, host_lock
        #: The proxy of the last request.
        self.proxy: Proxy | None = None
        self._next_request = 0.0
        self._connections = new_session(access.ca_file)

    def close(self) -> None:
        self._connections.close()
        self.memory.close()

    def pause(self, seconds: float) -> None:
        """Wait for this long. Raise `Stopped` as soon as the stop event is set."""
        if seconds > 0:
            self.memory.reserve(0)
        if self.stop.wait(max(seconds, 0)):
            raise Stopped

    def send(self, request: requests.PreparedRequest, *_: Any, **__: Any) -> requests.Response:
        """Download the reply, and return it once there is room for it in memory."""
        self.memory.reserve(0)
        self.pause(self._next_request - time.monotonic())
        with SpooledTemporaryFile(self.memory.download_size) as body:
            response = self._fetch(request, download := _Download(body))
            self.memory.reserve(download.size)
            body.seek(0)
            # requests has no public way to read a body within a limit.
            response._content = body.read()
        return response

    def _fetch(self, request: requests.PreparedRequest, download: _Download) -> requests.Response:
        """Send the request in another thread, so that a silent server cannot delay a stop."""
        url = str(request.url)
        result: Future[requests.Response] = Future()
        self.proxy = proxy = proxy_for(url, self.access.proxy)

        def download_in_thread() -> None:
            try:
                result.set_result(self._download(request, proxy, download))
            except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
                result.set_exception(self.convert_error(error, url, proxy))
            except Exception as error:
                result.set_exception(error)

        with self.host_lock(urls_and_redaction.host_and_port(url), self.stop):
            threading.Thread(target=download_in_thread, daemon=True).start()
            try:
                return self._wait_for_reply(result, download)
            finally:
                download.abandoned = True
                self._next_request = time.monotonic() + self.access.delay

    def _wait_for_reply(self, result: Future[requests.Response], download: _Download) -> requests.Response:
        options = self.options
        started_at = progressed_at = time.monotonic()
        size = 0
        interval = min(_CHECK_SECONDS, options.timeout / 4, options.response_timeout / 4)
        while not wait([result], timeout=interval).done:
            self.pause(0)
            now = time.monotonic()
            # The first bytes always count as progress, since a server may take long to begin its reply.
            if download.size >= size + (_MIN_PROGRESS_BYTES if size else 1):
                size, progressed_at = download.size, now
            if size and now - progressed_at > options.timeout:
                raise TransientError(
                    "network.stalled", "the reply stalled for {seconds:g} s (timeout)", seconds=options.timeout
                )
            if now - started_at > options.response_timeout:
                raise TransientError(
                    "network.too_slow",
                    "the reply took more than {seconds:g} s (response_timeout)",
                    seconds=options.response_timeout,
                )
        return result.result()

    def _download(
        self, request: requests.PreparedRequest, proxy: Proxy | None, download: _Download
    ) -> requests.Response:
        with self._connections.send(
            request, timeout=self.options.timeout, proxies=proxies_argument(proxy), stream=True
        ) as response:
            while not download.abandoned and (chunk := response.raw.read1(_CHUNK_BYTES, decode_content=True)):
                download.size += len(chunk)
                check_size(download.size, self.options)
                download.body.write(chunk)
        if response.status_code == 407 and proxy:
            raise _proxy_credentials_error(proxy)
        return response

    def convert_error(self, error: Exception, url: str, proxy: Proxy | None) -> HarvestError:
        """Return the `HarvestError` that explains an error of the HTTP libraries."""
        host, causes = urls_and_redaction.host_and_port(url), list(_causes(error))
        for cause in causes:
            if isinstance(cause, ssl.SSLCertVerificationError):
                return AccessRefused(
                    "tls.certificate",
                    "the certificate of {host} cannot be verified ({reason}). If the institution has its own "
                    "certificate authority, give its CA file (--ca-file); otherwise tell the repository's owner",
                    host=host,
                    reason=getattr(cause, "verify_message", cause),
                )
        # http.client gives the status of a failed tunnel only in its text.
        if proxy and "Tunnel connection failed: 407" in str(error):
            return _proxy_credentials_error(proxy)
        if proxy and isinstance(error, requests.exceptions.ProxyError):
            return TransientError(
                "proxy.unreachable",
                "{proxy} cannot be reached, or refused us; {remedy}",
                proxy=proxy.name,
                remedy=proxy.remedy,
            )
        if proxy and isinstance(error, _BAD_ADDRESS):
            # The error's text may quote the proxy's password.
            return HarvestError(
                "proxy.invalid",
                "{proxy} is not usable for {host}: it must be http://HOST:PORT; {remedy}",
                host=host,
                proxy=proxy.name,
                remedy=proxy.remedy,
            )
        return _network_error(causes, host, self.options.timeout)


def _network_error(causes: list[BaseException], host: str, timeout: float) -> HarvestError:
    error = causes[0]
    if isinstance(error, requests.exceptions.SSLError):
        return TransientError(
            "tls.failed", "no TLS connection could be made to {host}; check that it serves https", host=host
        )
    if isinstance(error, requests.Timeout | urllib3.exceptions.ReadTimeoutError):
        return TransientError(
            "network.silent", "{host} was silent for {timeout:g} s (timeout)", host=host, timeout=timeout
        )
    if any(isinstance(cause, socket.gaierror) for cause in causes):
        return TransientError(
            "network.unknown_host", "the host name of {host} is unknown; check the address", host=host
        )
    if any(isinstance(cause, urllib3.exceptions.NewConnectionError) for cause in causes):
        return TransientError(
            "network.no_connection", "cannot connect to {host}; check the address, and that the server is up", host=host
        )
    if isinstance(error, requests.ConnectionError | urllib3.exceptions.HTTPError):
        return TransientError(
            "network.broken", "the connection to {host} broke before the reply was complete", host=host
        )
    return HarvestError("network.other", "the request to {host} could not be made: {cause}", host=host, cause=error)


def check_size(size: int, options: Options) -> None:
    if size > options.max_response_mb * MB:
        raise LimitExceeded(
            "reply.too_large",
            "the content is larger than {limit:g} MB (max_response_mb)",
            limit=options.max_response_mb,
        )


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """Yield the error, and those that were being handled when it was raised."""
    while error:
        yield error
        error = error.__context__


def _proxy_credentials_error(proxy: Proxy) -> AccessRefused:
    return AccessRefused(
        "proxy.credentials",
        "{proxy} wants credentials, or refused ours (HTTP 407); put them in {setting}",
        proxy=proxy.name,
        setting=proxy.setting,
    )


@dataclass(frozen=True)
class Reply:
    """The parts of a response that we use. A `requests.Response` would keep its connection open while it lives."""

    status: int
    headers: Mapping[str, str]
    body: bytes


class _Session(requests.Session):
    """Follows redirects as requests does, with our checks before each one."""

    def __init__(self, private_headers: Mapping[str, str]) -> None:
        super().__init__()
        self._private_headers = private_headers
        #: The address of the first request, as requests spells it. Only its host gets the private headers.
        self.origin = ""
        # Otherwise a password in ~/.netrc replaces ours, and its `default` entry goes to every host.
        self.trust_env = False

    def rebuild_auth(self, prepared_request: requests.PreparedRequest, response: requests.Response) -> None:
        """Check a redirect before it is followed, and keep all private headers from other hosts."""
        target = str(prepared_request.url)
        urls_and_redaction.base_url(target)  # Raises ValueError unless it is an http or https address.
        if urls_and_redaction.is_private(target) and not urls_and_redaction.is_private(response.url):
            raise AccessRefused(
                "redirect.private",
                "a public address redirects to the private address {host}, which is not followed; tell the "
                "repository's owner",
                host=urls_and_redaction.host_and_port(target),
            )
        headers = prepared_request.headers
        if not self.should_strip_auth(self.origin, target):  # type: ignore[no-untyped-call]
            headers.update(self._private_headers)
            return
        for name in self._private_headers:
            headers.pop(name, None)
        prepared_request.prepare_headers({**headers, **self.headers})


class Transport:
    def __init__(
        self, url: str, options: Options, access: Access, stop: threading.Event, host_lock: HostLock, memory: PageMemory
    ):
        self.url = url
        #: Where redirects led, if to another base URL.
        self.moved_to: str | None = None
        user, password = requests.utils.get_auth_from_url(url)
        user, password = access.username or user, access.password or password
        self._private_headers = {**access.headers, **_basic_authentication(user, password)}
        values = [form for value in self._private_headers.values() for form in (value, *value.split()[1:])]
        secrets = [
            password,
            *values,
            *urls_and_redaction.secrets_in(url),
            *urls_and_redaction.secrets_in(access.proxy or ""),
        ]
        self.redact = Redactor([*secrets, *access.secrets])

        self._adapter = LimitedAdapter(options, access, stop, host_lock, memory)
        self._session = _Session(self._private_headers)
        self._session.max_redirects = options.max_redirects
        self._session.mount("http://", self._adapter)
        self._session.mount("https://", self._adapter)
        contact = f" (mailto:{options.contact})" if options.contact else ""
        self._session.headers["User-Agent"] = f"oaihub/{_VERSION}{contact}"
        self._session.headers["Accept-Encoding"] = "gzip, deflate"
        if options.contact:
            self._session.headers["From"] = options.contact

    def close(self) -> None:
        self._session.close()

    def pause(self, seconds: float) -> None:
        self._adapter.pause(seconds)

    def describe(self, error: HarvestError) -> Message:
        """Return the error's message without secrets. It names any proxy, since the proxy may have sent the reply."""
        message, proxy = error.message, self._adapter.proxy
        if proxy and "proxy.name" not in message.codes and not isinstance(error, ProtocolError | Stopped):
            message = Message(
                "proxy.was_used", "{cause}. The request went through {proxy}", cause=message, proxy=proxy.name
            )
        return self.redact.in_message(message)

    def get(self, arguments: Mapping[str, str]) -> Reply:
        parts = urlsplit(self.url)
        query = "&".join(filter(None, [parts.query, urlencode(arguments, quote_via=quote)]))
        url = parts._replace(netloc=parts.netloc.rpartition("@")[2], query=query).geturl()
        try:
            request = self._session.prepare_request(requests.Request("GET", url, self._private_headers))
        except ValueError as error:
            raise self._adapter.convert_error(error, url, None) from None
        self._session.origin = str(request.url)
        try:
            reply = self._session.send(request)
        except requests.TooManyRedirects:
            raise LimitExceeded(
                "redirect.too_many",
                "more than {limit} redirects in a row (max_redirects); check the address in a browser",
                limit=self._session.max_redirects,
            ) from None
        except ValueError:
            raise AccessRefused(
                "redirect.invalid", "the repository redirects to something other than an http or https address"
            ) from None
        if reply.history and "verb=" in reply.url:
            moved = urls_and_redaction.public_url(urls_and_redaction.base_url(reply.url))
            first = urls_and_redaction.public_url(urls_and_redaction.base_url(self._session.origin))
            self.moved_to = self.redact(moved) if moved != first else None
        return Reply(reply.status_code, reply.headers, reply.content)


def _basic_authentication(user: str, password: str) -> Mapping[str, str]:
    """Return the Authorization header. It is built here so that it can be redacted if a server echoes it."""
    request = requests.PreparedRequest()
    request.prepare_headers({})
    # As bytes, since requests would encode a text as Latin-1.
    return HTTPBasicAuth(user.encode(), password.encode())(request).headers if user else {}
