import socket
import subprocess

import pytest
import requests
from sickle import Sickle

from metadata_formats import FORMATS
from tests.support.commands import free_port, serving, start, wait_until
from tests.support.repository import Reply, on

pytestmark = pytest.mark.slow


def test_the_demo_serves_made_up_records_in_every_format_and_leaves_no_store(home):
    unusable = {"OAIHUB_DATABASE_URL": "the operator's own"}
    with serving(home, command="demo", env=unusable) as demo:
        sickle = Sickle(demo.url + "/oai")
        for prefix in FORMATS:
            live = list(sickle.ListRecords(metadataPrefix=prefix, ignore_deleted=True))
            assert live
            assert prefix != "oai_dc" or all("made-up" in each.raw.lower() or "虚构" in each.raw for each in live)
        assert list(sickle.ListIdentifiers(metadataPrefix="thesis", set="discipline:07:0701:070101"))
    assert demo.returncode == 0
    assert not [word for word in ("Traceback", "failed", "incomplete") if word in demo.log.read_text()]
    assert not home.exists()


def test_the_address_answers_as_soon_as_it_is_printed(home):
    with start(home, "serve", "--port", free_port(), stdout=subprocess.PIPE, text=True) as server:
        try:
            url = server.stdout.readline().removeprefix("Serving at ").split()[0]
            assert requests.get(url + "oai?verb=Identify", timeout=60).ok
        finally:
            server.terminate()


@pytest.mark.parametrize("command", ["serve", "demo"])
def test_a_busy_port_is_named(oaihub, home, command):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        message = oaihub(command, "--port", taken.getsockname()[1], status=1).stderr
    assert "is in use" in message
    assert "--port" in message
    assert not home.exists()


def test_serve_refuses_an_address_that_is_no_repository(oaihub, home, repository):
    repository.faults.append(on(Reply(b"<html><title>Library</title></html>"), verb=None))
    quick = {"OAIHUB_HARVEST__BACKOFF": "0"}
    cases = [
        ("example.edu/oai", 2, "not a web address"),
        (repository.url, 1, "an HTML page titled 'Library'"),
        (f"http://127.0.0.1:{free_port()}/oai", 1, "cannot connect"),
    ]
    for url, status, cause in cases:
        (line,) = oaihub("serve", url, "--port", free_port(), status=status, env=quick).stderr.splitlines()
        assert cause in line
    assert not home.exists()


@pytest.mark.parametrize("options", [(), ("--no-schedule",)])
def test_serve_harvests_an_address_that_it_is_given_even_if_its_source_is_paused(hub, repository, home, options):
    hub.configure(paused=True)
    with serving(home, repository.url, *options) as server:
        wait_until(lambda: "north: complete; 25 added" in server.log.read_text(), 20)
    assert hub.status().state == "paused"


def test_web_workers_do_not_outlive_a_killed_server(home):
    def is_down():
        try:
            requests.get(server.url + "/health", timeout=60)
        except requests.ConnectionError:
            return True

    with serving(home) as server:
        server.kill()
        assert wait_until(is_down)
