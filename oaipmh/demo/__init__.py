"""Serves the demo's sample repositories on loopback. Each XML file here is a repository of made-up records."""

import os
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qsl, urlsplit

from lxml import etree

from harvester.repair import parse_strict
from oaipmh.provider.response_xml import element, envelope

_FILES = {path.stem: path for path in sorted(Path(__file__).parent.glob("*.xml"))}
#: The made-up university of each repository that has one.
UNIVERSITIES = {"demo-north": "示例北方大学", "demo-south": "示例南方大学", "demo-west": "Example Western University"}
_PAGE_SIZE = 3
#: The lower-case name has priority over NO_PROXY.
_NO_PROXY = "no_proxy"


def _serialise(node: etree._Element) -> str:
    return etree.tostring(node, encoding="unicode", with_tail=False)


def _list_page(verb: str, records: list[etree._Element], arguments: dict[str, str]) -> str:
    since, _, offset = arguments.get("resumptionToken", f"{arguments.get('from', '')}/0").partition("/")
    records = [record for record in records if (record.findtext("*/{*}datestamp") or "") >= since]
    start = int(offset) if offset.isdecimal() else len(records)
    page = records[start : start + _PAGE_SIZE]
    token = f"{since}/{start + _PAGE_SIZE}" if start + _PAGE_SIZE < len(records) else ""
    listed = "".join(_serialise(record if verb == "ListRecords" else record[0]) for record in page)
    return listed and listed + element("resumptionToken", token)


def _respond(repository: etree._Element, arguments: dict[str, str]) -> str:
    """Answer a request. This implements only as much of the protocol as `harvest` and `check` need."""
    verb, records = arguments.get("verb", ""), repository.findall("{*}record")
    if verb == "Identify":
        content = element("repositoryName", repository.get("name", "")) + element("deletedRecord", "persistent")
        content += element("granularity", "YYYY-MM-DD")
    elif verb == "ListMetadataFormats":
        prefix = element("metadataPrefix", repository.get("prefix", ""))
        namespace = element("metadataNamespace", repository.get("namespace", ""))
        content = f"<metadataFormat>{prefix}{namespace}</metadataFormat>"
    elif verb == "GetRecord":
        wanted = arguments.get("identifier")
        content = "".join(_serialise(record) for record in records if record.findtext("*/{*}identifier") == wanted)
    elif verb in ("ListRecords", "ListIdentifiers"):
        content = _list_page(verb, records, arguments)
    else:
        return f'<error code="{"noSetHierarchy" if verb == "ListSets" else "badVerb"}"/>'
    error_code = "idDoesNotExist" if verb == "GetRecord" else "noRecordsMatch"
    return f"<{verb}>{content}</{verb}>" if content else f'<error code="{error_code}"/>'


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self) -> None:
        parts = urlsplit(self.path)
        if (path := _FILES.get(parts.path.strip("/"))) is None:
            self.send_error(404)
            return
        content = _respond(parse_strict(path.read_bytes()), dict(parse_qsl(parts.query)))
        self.send_response(200)
        self.send_header("Content-Type", "text/xml; charset=utf-8")
        self.end_headers()
        self.wfile.write(envelope(int(time.time()), f"http://127.0.0.1{parts.path}", {}, content))

    def log_message(self, format: str, *arguments: object) -> None:
        pass


@contextmanager
def _without_proxy(host: str) -> Iterator[None]:
    """Exempt a host from any proxy, in this process and in those that it starts."""
    before = os.environ.get(_NO_PROXY)
    exempt = before or os.environ.get("NO_PROXY", "")
    os.environ[_NO_PROXY] = exempt if exempt == "*" else f"{host},{exempt}"
    try:
        yield
    finally:
        del os.environ[_NO_PROXY]
        if before is not None:
            os.environ[_NO_PROXY] = before


@contextmanager
def sample_repositories() -> Iterator[dict[str, str]]:
    """Start the repositories, and yield their URLs by name."""
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server, _without_proxy("127.0.0.1"):
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield {name: f"http://127.0.0.1:{server.server_port}/{name}" for name in _FILES}
        finally:
            server.shutdown()
