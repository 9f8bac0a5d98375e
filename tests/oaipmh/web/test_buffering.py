"""A real server, with no proxy in front, and clients that stall."""

import os
import socket
from contextlib import ExitStack
from urllib.parse import urlsplit

import pytest
import requests
from lxml import html

from tests.support.commands import invoke, serving
from tests.support.provider import Provider, item, named

pytestmark = pytest.mark.slow

PASSWORD = "correct horse battery"
FORM = b"Host: localhost\r\nContent-Type: application/x-www-form-urlencoded\r\n"
STALLED_BODIES = [
    b"POST /oai HTTP/1.1\r\n" + FORM + b"Content-Length: 1000\r\n\r\nverb=",
    b"POST /oai HTTP/1.1\r\n" + FORM + b"Transfer-Encoding: chunked\r\n\r\n5\r\nverb=\r\n",
    b"POST /operator/sign-in HTTP/1.1\r\n" + FORM + b"Content-Length: 1000\r\n\r\npassword=",
]
STALLED_HEADS = [b"", b"GET /oai HTTP/1.1\r\nHost: loc"]
LIST = "/oai?verb=ListRecords&metadataPrefix=oai_dc"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """A server with default settings. Its list of records is a page of 6 MB."""
    home = tmp_path_factory.mktemp("slow") / "home"
    provider = Provider(home)
    provider.put(*(item(str(number), f"论文{number}", abstract="abcd " * 20_000) for number in range(60)))
    provider.store.close()
    invoke(home, "password", input=PASSWORD)
    with serving(home) as started:
        yield started
    assert "Traceback" not in started.log.read_text()


def connect(server, sent):
    client = socket.socket()
    client.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
    client.settimeout(60)
    client.connect(("127.0.0.1", urlsplit(server.url).port))
    client.sendall(sent)
    return client


def assert_answers(server):
    """The timeout is below the time for which a stalled client is kept."""
    assert "<Identify>" in requests.post(f"{server.url}/oai", {"verb": "Identify"}, timeout=20).text
    assert requests.get(server.url + LIST, timeout=20).text.count("<record>") == 60
    one = {"verb": "GetRecord", "metadataPrefix": "oai_dc", "identifier": named("7")}
    assert "论文7" in requests.get(f"{server.url}/oai", one, timeout=20).text
    assert requests.get(f"{server.url}/operator/sign-in", timeout=20).ok


def test_hundreds_of_stalled_requests_starve_nobody(server):
    with ExitStack() as clients:
        for sent in (STALLED_BODIES + STALLED_HEADS) * 100:
            clients.enter_context(connect(server, sent))
        assert_answers(server)


def test_readers_that_stall_starve_nobody_and_get_their_whole_page_later(server):
    with ExitStack() as clients:
        readers = [clients.enter_context(connect(server, f"GET {LIST} HTTP/1.0\r\n\r\n".encode())) for _ in range(12)]
        for reader in readers:
            reader.recv(1, socket.MSG_PEEK)
        assert_answers(server)
        for reader in readers:
            reader.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
        for reader in (readers[0], readers[-1]):
            assert reader.makefile("rb").read().count(b"<record>") == 60


@pytest.mark.parametrize("chunked", [False, True])
def test_a_body_is_read_whole_or_refused_as_too_large(server, chunked):
    def post(body):
        return requests.post(f"{server.url}/oai", iter([body[:5], body[5:]]) if chunked else body, timeout=60)

    assert "<Identify>" in post(b"verb=Identify").text
    assert post(b"verb=Identify" + b"&" * 66_000).status_code == 413


def test_a_visitors_large_body_is_answered_without_being_awaited(server):
    head = b"POST /operator/upload HTTP/1.1\r\n" + FORM + b"Content-Length: 10000000\r\n\r\n"
    with connect(server, head + b"x" * 70_000) as visitor:
        assert visitor.recv(12) == b"HTTP/1.1 303"


def test_an_operator_uploads_a_large_file(server):
    def submit(path, **request):
        page = html.fromstring(browser.get(server.url + path).text)
        token = page.xpath("//input[@name='csrf_token']/@value")[0]
        return browser.post(server.url + path, request.pop("data") | {"csrf_token": token}, **request)

    with requests.Session() as browser:
        submit("/operator/sign-in", data={"password": PASSWORD})
        rows = "".join(f"论文{number},{os.urandom(25_000).hex()}\n" for number in range(30))
        sheet = f"题名,摘要\n{rows}".encode()
        preview = submit("/operator/upload", data={"name": "sheet"}, files={"file": ("theses.csv", sheet)})
    assert preview.status_code == 200
    assert "论文0" in preview.text


def test_a_client_that_stalls_is_disconnected(home):
    with serving(home, env={"OAIHUB_REPOSITORY__CLIENT_TIMEOUT": "0.5"}) as quick, ExitStack() as clients:
        stalled = {sent: clients.enter_context(connect(quick, sent)) for sent in STALLED_BODIES + STALLED_HEADS}
        answers = {sent: client.makefile("rb").read() for sent, client in stalled.items()}
    assert all(answers[sent].startswith(b"HTTP/1.1 408") for sent in STALLED_BODIES)
