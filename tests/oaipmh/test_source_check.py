import json
import shlex

import pytest

from tests.support.commands import free_port
from tests.support.repository import Reply, dc, on, replacing

QUICK = {"OAIHUB_HARVEST__BACKOFF": "0"}


def test_a_check_makes_few_requests_stores_nothing_and_gives_a_line_that_works(oaihub, home, repository):
    repository.put(
        "oai:test:0",
        dc(title="论矩阵", type="博士论文", subject="学科专业：基础数学"),
        ["math"],
        "2001-01-01T00:00:00Z",
    )
    repository.put("oai:test:1", dc(title="A poster", type="Poster"), [], "2001-01-01T00:00:00Z")
    report = oaihub("check", f"{repository.url}?verb=Identify").stdout
    assert "FAULT" not in report
    assert "of 20 records in oai_dc, 19 are theses and 1 of those have a discipline" in report
    assert len(repository.requests) <= 10
    assert not home.exists()
    oaihub(*shlex.split(report.splitlines()[-1])[1:])
    assert "complete; 25 added" in oaihub("harvest").stdout


@pytest.mark.parametrize(
    ("topic", "text", "spoil"),
    [
        ("dates", "`from` is ignored", lambda source: setattr(source, "honours_dates", False)),
        ("tokens", "badResumptionToken", lambda source: source.faults.append(lambda *_: source.tokens.clear())),
        ("faults", "control character (1)", lambda source: source.faults.append(replacing(b"s 7<", b"\x0b<"))),
        ("GetRecord", "HTTP 404", lambda source: source.faults.append(on(Reply(status=404), "GetRecord"))),
    ],
)
def test_each_fault_is_reported_under_its_topic(oaihub, repository, topic, text, spoil):
    spoil(repository)
    checkup = json.loads(oaihub("check", repository.url, "--json", env=QUICK).stdout)
    (fault,) = [finding for finding in checkup["findings"] if not finding["ok"]]
    assert fault["topic"] == topic
    assert text in fault["text"]


def test_a_repository_that_lists_nothing_is_no_source(oaihub, repository):
    repository.faults.append(on(Reply(status=500)))
    assert "No records can be harvested" in oaihub("check", repository.url, status=1, env=QUICK).stdout


def test_a_wrong_address_gets_one_message(oaihub, repository):
    repository.faults.append(on(Reply(b"<html><title>Library</title></html>"), verb=None))
    assert "often ends in /oai" in oaihub("check", repository.url, status=1, env=QUICK).stderr
    assert "cannot connect" in oaihub("check", f"http://127.0.0.1:{free_port()}/", status=1, env=QUICK).stderr
    assert "not a web address" in oaihub("check", "repository", status=2).stderr
