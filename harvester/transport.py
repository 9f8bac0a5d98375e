"""One HTTP exchange with a repository, within limits and with good manners. Retrying is the client's job."""

import base64
import threading
import time
from collections.abc import Mapping
from concurrent.futures import Future, wait
from dataclasses import dataclass
from importlib.metadata import version
from urllib.parse import quote, urlencode, urljoin, urlsplit

import requests
import urllib3

from harvester import address
from harvester.errors import AccessRefused, HarvestError, LimitExceeded, ProtocolError, Stopped, TransientError
from harvester.http_session import Proxy, new_session, proxy_for, through
from harvester.options import MB, Access, Options
from harvester.redaction import Redactor
from harvester.turns import Turns

_REDIRECTS = {301, 302, 303, 307, 308}
#: Fewer bytes than this within the timeout are a drip, which counts as silence.
_TRICKLE = 512
_BAD_ADDRESS = (
    requests.exceptions.InvalidURL,
    requests.exceptions.InvalidSchema,
    urllib3.exceptions.LocationValueError,
)


@dataclass(frozen=True)
class Reply:
    status: int
    headers: Mapping[str, str]
    body: bytes


@dataclass
class _Download:
    """Shared by the thread that reads a reply and the one that waits for it."""

    size: int = 0
    abandoned: bool = False


class Transport:
    def __init__(self, url: str, options: Options, access: Access, stop: threading.Event, turns: Turns):
        self.url, self.options, self.access, self.stop, self.turns = url, options, access, stop, turns
        #: Where redirects led, if to another base URL.
        self.moved_to: str | None = None
        self._next_request = 0.0
        #: The proxy of the last request.
        self._proxy: Proxy | None = None
        self._session = new_session(access.ca_file)
        contact = f" (mailto:{options.contact})" if options.contact else ""
        self._session.headers["User-Agent"] = f"oaihub/{version('oaihub')}{contact}"
        self._session.headers["Accept-Encoding"] = "gzip, deflate"
        if options.contact:
            self._session.headers["From"] = options.contact
        self._private_headers = dict(access.headers)
        user, password = requests.utils.get_auth_from_url(url)
        user, password = access.username or user, access.password or password
        if user:
            login = base64.b64encode(f"{user}:{password}".encode()).decode()
            self._private_headers["Authorization"] = f"Basic {login}"
        values = [form for value in self._private_headers.values() for form in (value, *value.split()[1:])]
        secrets = [password, *values, *address.secrets_in(url), *address.secrets_in(access.proxy or "")]
        self.redact = Redactor([*secrets, *access.secrets])

    def close(self) -> None:
        self._session.close()

    def describe(self, error: HarvestError) -> str:
        """The error's message without secrets. It names the proxy, which may have answered in the server's place."""
        message = str(error)
        if self._proxy and str(self._proxy) not in message and not isinstance(error, ProtocolError | Stopped):
            message += f". The request went through {self._proxy}"
        return self.redact(message)

    def pause(self, seconds: float) -> None:
        if self.stop.wait(max(seconds, 0)):
            raise Stopped

    def get(self, arguments: Mapping[str, str]) -> Reply:
        parts = urlsplit(self.url)
        query = "&".join(filter(None, [parts.query, urlencode(arguments, quote_via=quote)]))
        url = first = parts._replace(netloc=parts.netloc.rpartition("@")[2], query=query).geturl()
        for _ in range(self.options.max_redirects + 1):
            foreign = self._session.should_strip_auth(first, url)  # type: ignore[no-untyped-call]
            reply = self._in_turn(url, {} if foreign else self._private_headers)
            if reply.status == 407 and self._proxy:
                raise _wants_credentials(self._proxy)
            if reply.status not in _REDIRECTS or "Location" not in reply.headers:
                if url != first and "verb=" in url:
                    moved = address.public_url(address.base_url(url))
                    self.moved_to = self.redact(moved) if moved != address.public_url(self.url) else None
                return reply
            url = redirect_target(url, reply.headers["Location"])
        raise LimitExceeded(
            f"more than {self.options.max_redirects} redirects in a row (max_redirects); check the address in a browser"
        )

    def _in_turn(self, url: str, headers: Mapping[str, str]) -> Reply:
        """The exchange runs in a thread of its own, so that a silent server cannot hold up a stop."""
        self.pause(self._next_request - time.monotonic())
        result: Future[Reply] = Future()
        download = _Download()
        self._proxy = proxy = proxy_for(url, self.access.proxy)

        def exchange() -> None:
            try:
                result.set_result(self._exchange(url, headers, proxy, download))
            except (OSError, ValueError, urllib3.exceptions.HTTPError) as error:
                result.set_exception(self._explain(error, url, proxy))
            except Exception as error:
                result.set_exception(error)

        with self.turns(address.host_and_port(url), self.stop):
            threading.Thread(target=exchange, daemon=True).start()
            try:
                return self._await(result, download)
            finally:
                download.abandoned = True
                self._next_request = time.monotonic() + self.access.delay

    def _await(self, result: Future[Reply], download: _Download) -> Reply:
        options = self.options
        began = advanced = time.monotonic()
        size = 0
        while not wait([result], timeout=0.1).done:
            self.pause(0)
            now = time.monotonic()
            # The first bytes count however few they are, since a server may think for long before it sends any.
            if download.size >= size + (_TRICKLE if size else 1):
                size, advanced = download.size, now
            if size and now - advanced > options.timeout:
                raise TransientError(f"the reply stalled or only dripped for {options.timeout:g} s (timeout)")
            if now - began > options.response_timeout:
                raise TransientError(f"the reply took more than {options.response_timeout:g} s (response_timeout)")
        return result.result()

    def _exchange(self, url: str, headers: Mapping[str, str], proxy: Proxy | None, download: _Download) -> Reply:
        with self._session.get(
            url,
            headers=headers,
            timeout=self.options.timeout,
            proxies=through(proxy),
            allow_redirects=False,
            stream=True,
        ) as response:
            chunks = []
            while not download.abandoned and (chunk := response.raw.read1(MB, decode_content=True)):
                download.size += len(chunk)
                check_size(download.size, self.options)
                chunks.append(chunk)
            return Reply(response.status_code, response.headers, b"".join(chunks))

    def _explain(self, error: Exception, url: str, proxy: Proxy | None) -> HarvestError:
        host, detail = address.host_and_port(url), str(error)
        if "CERTIFICATE_VERIFY_FAILED" in detail:
            reason = detail.partition("certificate verify failed: ")[2].partition(" (_ssl")[0]
            return AccessRefused(
                f"the certificate of {host} cannot be verified ({reason}). If the institution has its own "
                "certificate authority, give its CA file (--ca-file); otherwise tell the repository's owner"
            )
        if proxy and "Tunnel connection failed: 407" in detail:
            return _wants_credentials(proxy)
        if proxy and isinstance(error, requests.exceptions.ProxyError):
            return TransientError(f"{proxy} cannot be reached, or refused us; {proxy.remedy}")
        if proxy and isinstance(error, _BAD_ADDRESS):
            # Its text may quote the proxy's password.
            return HarvestError(f"{proxy} is not usable for {host}: it must be http://HOST:PORT; {proxy.remedy}")
        if isinstance(error, requests.exceptions.SSLError):
            return TransientError(f"no TLS connection could be made to {host}; check that it serves https")
        if isinstance(error, requests.Timeout | urllib3.exceptions.ReadTimeoutError):
            return TransientError(f"{host} was silent for {self.options.timeout:g} s (timeout)")
        if "NameResolutionError" in detail:
            return TransientError(f"the host name of {host} is unknown; check the address")
        if "NewConnectionError" in detail:
            return TransientError(f"cannot connect to {host}; check the address, and that the server is up")
        if isinstance(error, requests.ConnectionError | urllib3.exceptions.HTTPError):
            return TransientError(f"the connection to {host} broke before the reply was whole")
        return HarvestError(f"the request to {host} could not be made: {self.redact(detail)}")


def _wants_credentials(proxy: Proxy) -> AccessRefused:
    return AccessRefused(f"{proxy} wants credentials, or refused ours (HTTP 407); put them in {proxy.setting}")


def check_size(size: int, options: Options) -> None:
    if size > options.max_response_mb * MB:
        raise LimitExceeded(f"the content is larger than {options.max_response_mb:g} MB (max_response_mb)")


def redirect_target(url: str, location: str) -> str:
    try:
        target = urljoin(url, location.strip())
        address.base_url(target)
    except ValueError:
        raise AccessRefused("the repository redirects to something other than an http or https address") from None
    if address.is_private(target) and not address.is_private(url):
        raise AccessRefused(
            f"a public address redirects to the private address {address.host_and_port(target)}, "
            "which is not followed; tell the repository's owner"
        )
    return target
