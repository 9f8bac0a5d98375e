"""What the machine's ~/.netrc, proxy variables and Python release do to a request."""

import ssl
import subprocess
import sys
from base64 import b64encode
from types import SimpleNamespace

import pytest
import requests
import urllib3.util.ssl_

from tests.support.commands import free_port, start
from tests.support.repository import Reply, Repository, on

pytestmark = pytest.mark.slow

ONE_TRY = {"OAIHUB_HARVEST__RETRIES": "0"}


@pytest.fixture(autouse=True)
def _no_proxy_is_set(monkeypatch):
    for name in ("http_proxy", "https_proxy", "all_proxy", "no_proxy"):
        monkeypatch.delenv(name, raising=False)
        monkeypatch.delenv(name.upper(), raising=False)


@pytest.mark.parametrize("entry", ["default", "machine 127.0.0.1"])
def test_netrc_is_sent_to_nobody(oaihub, repository, tmp_path, monkeypatch, entry):
    (netrc := tmp_path / "netrc").write_text(f"{entry} login bob password private\n")
    monkeypatch.setenv("NETRC", str(netrc))
    oaihub("check", repository.url)
    assert {request.headers["Authorization"] for request in repository.requests} == {None}

    repository.requests.clear()
    with Repository() as moved:
        moved.fill(3)
        repository.faults.append(
            lambda request, _: Reply(status=302, headers={"Location": moved.url + request.path.removeprefix("/oai")})
        )
        oaihub("source", "add", "north", repository.url, "--username", "ann", "--password", "sesame")
    ours = "Basic " + b64encode(b"ann:sesame").decode()
    assert {request.headers["Authorization"] for request in repository.requests} == {ours}
    assert {request.headers["Authorization"] for request in moved.requests} == {None}


def test_proxy_variables_are_followed_unless_an_option_or_no_proxy_says_otherwise(oaihub, repository):
    with Repository() as proxy:
        proxy.fill(3)
        address, dead = proxy.url.removesuffix("/oai"), f"http://127.0.0.1:{free_port()}"
        oaihub("check", repository.url, env={"HTTP_PROXY": address.replace("//", "//ann:sesame@")})
        assert "Proxy-Authorization" in proxy.requests[0].headers
        oaihub("check", repository.url, "--proxy", address, env={"HTTP_PROXY": dead, "NO_PROXY": "127.0.0.1"})
    assert repository.requests == []
    oaihub("check", repository.url, env={"HTTP_PROXY": dead, "NO_PROXY": "127.0.0.1"})


@pytest.mark.parametrize(
    ("variable", "scheme", "proxy_scheme"),
    [
        ("HTTP_PROXY", "http", "http"),
        ("https_proxy", "https", "http"),
        ("ALL_PROXY", "http", "http"),
        ("all_proxy", "http", "gopher"),
    ],
)
def test_a_proxy_that_cannot_be_used_is_named_without_its_password(oaihub, repository, variable, scheme, proxy_scheme):
    host = f"127.0.0.1:{free_port()}"
    environment = ONE_TRY | {variable: f"{proxy_scheme}://ann:sesame@{host}"}
    said = oaihub("source", "add", "north", repository.url.replace("http", scheme), env=environment, status=1).output
    assert f"the proxy {host} (set by {variable})" in said
    assert "sesame" not in said


@pytest.mark.parametrize("status", [407, 403, 502, 503, 200])
def test_a_proxy_that_answers_in_the_repositorys_place_is_named(oaihub, repository, status):
    with Repository() as proxy:
        proxy.faults.append(on(Reply(b"<html><title>Blocked</title></html>", status), verb=None))
        environment = ONE_TRY | {"HTTP_PROXY": proxy.url.removesuffix("/oai")}
        assert (
            "(set by HTTP_PROXY)" in oaihub("source", "add", "north", repository.url, env=environment, status=1).output
        )


def test_the_demo_needs_no_proxy(home):
    dead, port = f"http://127.0.0.1:{free_port()}", free_port()
    environment = {"HTTP_PROXY": dead, "all_proxy": dead, "NO_PROXY": "example.edu"}
    with start(home, "demo", "--port", port, env=environment, stdout=subprocess.PIPE, text=True) as demo:
        try:
            assert any(line.startswith("Serving at") for line in demo.stdout)
            assert requests.get(f"http://127.0.0.1:{port}/health", timeout=60).json()["records"] > 10
        finally:
            demo.terminate()


@pytest.fixture
def plain_authority(tmp_path, monkeypatch):
    """The file of an authority without keyUsage, as `openssl req -x509` makes it, and a repository under it."""
    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    (tmp_path / "names").write_text("subjectAltName = IP:127.0.0.1\n")
    for command in (
        f"req -x509 {key} -subj /CN=Library -keyout ca.key -out ca.pem",
        f"req -x509 {key} -subj /CN=Stranger -keyout other.key -out other.pem",
        f"req {key} -subj /CN=repository -keyout server.key -out server.csr",
        "x509 -req -in server.csr -CA ca.pem -CAkey ca.key -CAcreateserial -extfile names -out server.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=tmp_path, check=True, capture_output=True)
    # urllib3 turns the strict mode on by Python's version.
    newer = SimpleNamespace(**vars(sys) | {"version_info": max(sys.version_info[:2], (3, 14))})
    monkeypatch.setattr(urllib3.util.ssl_, "sys", newer)
    assert urllib3.util.create_urllib3_context().verify_flags & ssl.VERIFY_X509_STRICT
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(tmp_path / "server.pem", tmp_path / "server.key")
    with Repository(tls=context) as secure:
        secure.fill(3)
        yield tmp_path / "ca.pem", secure.url


def test_a_plain_openssl_authority_is_trusted_on_every_python(oaihub, plain_authority):
    ca_file, url = plain_authority
    oaihub("check", url, "--ca-file", ca_file)
    oaihub("check", url, env={"REQUESTS_CA_BUNDLE": str(ca_file)})
    for refused in (
        [url],
        [url, "--ca-file", ca_file.with_name("other.pem")],
        [url.replace("127.0.0.1", "localhost"), "--ca-file", ca_file],
    ):
        assert "cannot be verified" in oaihub("check", *refused, env=ONE_TRY, status=1).output
