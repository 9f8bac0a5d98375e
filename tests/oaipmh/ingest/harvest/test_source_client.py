"""A source's secrets are sent to its repository, and are shown nowhere."""

from base64 import b64encode
from xml.sax.saxutils import escape

import pytest

from oaipmh.app import create_app
from tests.support.repository import Reply, on

SECRETS = {"PASSWORD": "sEcReT-password-1", "HEADER": "sEcReT-header-2", "KEY": "sEcReT-key-3", "PART": "sEcReT-part-4"}
LOGIN = b64encode(b"ann:sEcReT-password-1").decode()


@pytest.mark.parametrize("from_environment", [True, False])
def test_secrets_are_sent_and_never_shown(oaihub, store, repository, monkeypatch, caplog, from_environment):
    for name, value in SECRETS.items():
        monkeypatch.setenv(name, value)
    given = {name: f"${{{name}}}" for name in SECRETS} if from_environment else SECRETS
    url = f"{repository.url}/${{PART}}?api_key={given['KEY']}"
    options = ["--username", "ann", "--password", given["PASSWORD"], "--header", f"X-Token: Bearer {given['HEADER']}"]
    results = [oaihub("check", url, *options), oaihub("source", "add", "north", url, *options), oaihub("harvest")]
    sent = repository.requests[-1]
    assert sent.path.startswith("/oai/sEcReT-part-4?api_key=sEcReT-key-3&")
    assert (sent.headers["Authorization"], sent.headers["X-Token"]) == (f"Basic {LOGIN}", "Bearer sEcReT-header-2")

    echo = escape(f"{sent.path} {sent.headers} {SECRETS['PASSWORD']}")
    for reply in (
        repository.envelope(f'<error code="badVerb">{echo}</error>'),
        Reply(f"{'.' * 48}{SECRETS['PASSWORD']}".encode()),
        Reply(f"<html><title>{echo}</title></html>".encode()),
    ):
        repository.faults = [on(reply, verb=None)]
        results += [oaihub("harvest", "--json", status=1, env={"OAIHUB_HARVEST__RETRIES": "0"})]
        results += [oaihub("check", url, *options, status=1, env={"OAIHUB_HARVEST__RETRIES": "0"})]
    commands = [
        "status north",
        "status --json",
        "source list",
        "source show north",
        "source export",
        "export --to jsonl",
    ]
    results += [oaihub(*command.split()) for command in commands]
    web = create_app(store.settings).test_client()
    pages = [web.get(path).text for path in ("/", "/oai?verb=Identify", "/oai?verb=ListRecords&metadataPrefix=oai_dc")]
    assert "originDescription" in pages[-1]
    shown = "\n".join([*(result.output for result in results), *pages, caplog.text])
    assert "***" in shown
    assert "sEcReT" not in shown
    assert LOGIN[:12] not in shown


def test_a_variable_that_is_not_set_is_named(hub, repository):
    hub.configure(username="ann", password="${NO_SUCH_VARIABLE}")
    assert "NO_SUCH_VARIABLE is not set" in hub.harvest("failed").problems[0].message
    assert repository.requests == []
