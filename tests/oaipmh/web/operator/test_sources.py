import multiprocessing
import threading

import pytest

from oaipmh import discipline_overrides, jobs
from oaipmh.errors import Unavailable
from oaipmh.sources.status import status_of
from oaipmh.store import sources
from oaipmh.web.operator import background
from tests.support.commands import free_port, wait_until
from tests.support.hub import Hub
from tests.support.repository import Reply, on
from tests.support.shelf import thesis


def config_of(store, name="north"):
    with store.read() as connection:
        return sources.require(connection, name).config


def test_an_address_is_checked_and_previewed_before_anything_is_stored(operator, store, repository):
    repository.sets["math"] = "数学学院"
    repository.put("oai:test:a", thesis("矩阵论", discipline="基础数学"), sets=["math"])
    repository.put("oai:test:b", thesis("雷达", rights="密级：机密"), sets=["math"])
    repository.honours_dates = False
    operator.open("add")
    assert "Incremental harvesting oaihub works around this" in operator.press(
        "Check it", url=f" {repository.url}?verb=x"
    )
    shown = operator.press("Preview this choice", set=["math"])
    assert ("数学学院" in shown, "Mathematics: Pure Mathematics" in shown, "雷达" in shown) == (True, True, False)
    assert status_of(store) == []
    assert "Waiting to start" in operator.press("Add it and harvest", name="north", every="weekly", time="03:15")
    config = config_of(store)
    assert (config.url, config.sets, config.schedule) == (repository.url, ("math",), "15 3 * * 1")


@pytest.mark.parametrize(
    ("reply", "advice", "chinese"),
    [
        (Reply(status=401), "wants a user name", "用户名和密码"),
        (Reply(status=403), "refuses access", "拒绝"),
        (Reply(status=404), "does not answer in OAI-PMH", "不是 OAI-PMH"),
        (Reply(status=500), "busy or out of order", "故障"),
        (Reply(b"<html><title>Thesis database</title></html>"), "often ends in /oai", "不是 OAI-PMH"),
        (Reply(status=None), "does not answer.", "没有响应"),
    ],
)
def test_the_overview_says_which_source_fails_and_what_to_do(operator, hub, repository, reply, advice, chinese):
    Hub(hub.store, repository.url, "sound").harvest()
    repository.faults.append(on(reply, verb=None))
    hub.harvest("failed")
    troubled, _, sound = operator.open("").partition("No problems")
    assert (advice in troubled, "north" in troubled, "sound" in sound) == (True, True, True)
    assert chinese in operator.open("?lang=zh")


@pytest.mark.parametrize(
    ("typed", "advice"),
    [
        ({"name": "北方"}, "Latin letters"),
        ({"name": "north"}, "short name already exists"),
        ({"sets": "nothing"}, "no such set"),
        ({"every": "cron", "cron": "nightly"}, "five fields"),
        ({"every": "cron", "cron": "0 25 * * *"}, "bad hour: '25' is not *, a number in 0-23"),
        ({"every": "cron", "cron": "0 2 30 2 *"}, "it never comes"),
        ({"every": "daily", "time": "25:00"}, "Give the time"),
        ({"url": "ftp://a.example"}, "Give the repository's OAI-PMH address"),
        ({"url": "http://[::1"}, "Give the repository's OAI-PMH address"),
        ({"password": "alone"}, "needs a user name"),
    ],
)
def test_a_mistake_in_a_new_source_gets_its_remedy(operator, hub, repository, typed, advice):
    repository.sets["math"] = "数学"
    operator.open("add")
    assert "A source with this address already exists" in operator.press("Check it", url=repository.url)
    assert advice in operator.press("Add it and harvest", 400, **typed)
    assert len(status_of(hub.store)) == 1


def test_a_repository_that_is_down_is_not_added(operator):
    operator.open("add")
    assert "does not answer" in operator.press("Check it", 400, url=f"http://127.0.0.1:{free_port()}/oai")


@pytest.mark.parametrize(
    "typed",
    [
        {"url": "URL?key=${OURS}"},
        {"username": "${OURS}"},
        {"username": "u", "password": "x${OURS}"},
        {"url": "http://u:%24%7BOURS%7D@HOST"},
    ],
)
def test_nothing_typed_in_a_page_reads_the_servers_environment(operator, hub, repository, monkeypatch, typed):
    monkeypatch.setenv("OURS", "value")
    url = typed.get("url", "URL").replace("URL", repository.url).replace("HOST", repository.url.partition("//")[2])
    for page, button in (("add", "Check it"), ("sources/north/settings", "Save")):
        operator.open(page)
        assert "only by a command" in operator.press(button, 400, **typed | {"url": url})
    assert repository.requests == []


def test_a_stored_password_is_never_shown_and_never_follows_a_new_address(operator, hub, repository):
    hub.configure(url=f"{repository.url}?apikey=k3y-k3y", username="u", password="hunter2")
    hub.harvest()
    for page in ("", "sources/north/", "log", "sources/north/settings"):
        operator.open(page)
        assert "hunter2" not in operator.response.text
        assert "k3y" not in operator.response.text
    operator.press("Save", title="North")
    assert (config_of(hub.store).password, config_of(hub.store).url) == ("hunter2", f"{repository.url}?apikey=k3y-k3y")
    operator.open("sources/north/settings")
    operator.press("Save", password="hunter3")
    assert (config_of(hub.store).password, config_of(hub.store).url) == ("hunter3", f"{repository.url}?apikey=k3y-k3y")
    operator.open("sources/north/settings")
    operator.press("Save", url=f"{repository.url}?other=1")
    assert config_of(hub.store).password is None
    assert "hunter" not in operator.open("log")


@pytest.mark.parametrize("access", [{"headers": {"X-Key": "k3y"}}, {"username": "u", "password": "${OURS}"}])
def test_the_address_of_a_source_whose_access_a_command_set_up_is_fixed(operator, hub, repository, access):
    hub.configure(**access)
    operator.open("sources/north/settings")
    assert "only by a command" in operator.press("Save", 400, url=f"{repository.url}?other=1")
    assert repository.requests == []
    operator.open("sources/north/settings")
    assert "North" in operator.press("Save", title="North")


@pytest.mark.parametrize(
    ("typed", "line", "runs"),
    [
        ({"every": "hourly", "time": "09:05"}, "5 * * * *", "2023-11-15 07:05 · 2023-11-15 08:05"),
        ({"every": "daily", "time": "02:30"}, "30 2 * * *", "2023-11-16 02:30 · 2023-11-17 02:30"),
        ({"every": "weekly", "weekday": "0"}, "0 2 * * 0", "2023-11-19 02:00 · 2023-11-26 02:00"),
        ({"every": "monthly"}, "0 2 1 * *", "2023-12-01 02:00 · 2024-01-01 02:00"),
        ({"every": "cron", "cron": "0 8 * * 1-5"}, "0 8 * * 1-5", "2023-11-15 08:00 · 2023-11-16 08:00"),
    ],
)
def test_a_schedule_shows_its_next_runs_and_reads_back_as_it_was_given(request, monkeypatch, clock, typed, line, runs):
    monkeypatch.setenv("OAIHUB_SCHEDULE__TIMEZONE", "Asia/Shanghai")
    hub, operator = request.getfixturevalue("hub"), request.getfixturevalue("operator")
    operator.open("sources/north/settings")
    assert runs in operator.press("Show the next runs", **typed)
    assert config_of(hub.store).schedule is None
    assert runs.replace(" ·", "") in operator.press("Save")
    operator.open("sources/north/settings")
    assert operator.page.forms[0].fields["every"] == typed["every"]
    operator.press("Save")
    assert config_of(hub.store).schedule == line


@pytest.mark.usefixtures("database")
def test_harvests_are_asked_for_through_the_store_and_every_change_is_logged(operator, hub):
    operator.open("sources/north/")
    assert "None while it is paused" in operator.press("Pause")
    assert "No schedule is running" in operator.press("Harvest everything again")
    assert jobs.pending_requests(hub.store) == {"north": {"full"}}
    assert "Paused" in operator.press("Cancel the harvest")
    assert not jobs.pending_requests(hub.store).get("north")
    operator.press("Resume")
    operator.open("log")
    assert [row[1].text.strip() for row in operator.page.find_class("when")] == [
        "Resumed a source",
        "Cancelled a harvest",
        "Asked for a harvest of everything",
        "Paused a source",
        "Signed in",
        "Changed the password",
    ]
    assert "127.0.0.1" in operator.text
    operator.open("sources/no%00such/", 404)


def test_a_rejected_record_is_listed_with_its_cause_and_its_bytes_are_a_download(operator, hub, repository):
    repository.put("oai:test:odd", "<odd xmlns='urn:odd'/>")
    hub.harvest()
    assert "could not be read or fetched: 1." in operator.open("")
    assert "25 added · 1 rejected" in operator.open("sources/north/")
    assert "oai:test:odd" in operator.open("sources/north/rejected")
    assert "oai:test:odd,rejected," in operator.client.get("/operator/sources/north/rejected.csv").text
    download = operator.client.get("/operator/sources/north/rejected.txt?key=oai:test:odd")
    assert (b"urn:odd" in download.data, download.mimetype) == (True, "text/plain")
    assert download.headers["Content-Disposition"].startswith("attachment")


@pytest.mark.slow
def test_rejected_records_and_runs_are_shown_a_page_at_a_time(operator, hub, repository):
    for number in range(52):
        repository.put(f"oai:odd:{number:02}", "<odd xmlns='urn:odd'/>")
    for _ in range(11):
        hub.harvest()
    operator.open("sources/north/rejected?page=2")
    assert operator.page.xpath("//li//code/text()") == ["oai:odd:50", "oai:odd:51"]
    assert len(operator.page.xpath("//a[.='Download']")) == 2
    assert ["25 added" in operator.open(f"sources/north/?page={page}") for page in (1, 2)] == [False, True]


def test_only_the_held_deletions_that_were_shown_are_approved(operator, hub, repository):
    def lose(numbers):
        for number in numbers:
            del repository.records[f"oai:test:{number}"]
        hub.harvest(full=True)

    hub.harvest()
    lose(range(12))
    assert "Thesis 11" in operator.open("sources/north/held")
    lose([12])
    assert "has changed" in operator.press("Approve the deletion of all 12", 409)
    assert len(hub.titles()) == 25
    operator.open("sources/north/held")
    operator.press("Approve the deletion of all 13")
    assert len(hub.titles()) == 12


@pytest.mark.parametrize(
    ("page", "button", "typed"),
    [("held", "Approve the deletion of all 12", {}), ("settings", "Remove it and its records", {"confirm": "north"})],
)
def test_a_deletion_that_fails_is_not_told_as_done(operator, hub, repository, monkeypatch, page, button, typed):
    def fail(*arguments):
        raise Unavailable("the disk is full")

    hub.harvest()
    for number in range(12):
        del repository.records[f"oai:test:{number}"]
    hub.harvest(full=True)
    monkeypatch.setattr("oaipmh.ingest.held_deletions.delete_all", fail)
    operator.open(f"sources/north/{page}")
    assert "the disk is full" in operator.press(button, 400, **typed)
    assert "north · Failed" in operator.open("log")


def test_a_source_is_removed_only_by_its_name_and_when_it_is_idle(operator, hub):
    hub.harvest()
    operator.open("sources/north/settings")
    operator.press("Remove it and its records", 400, confirm="yes")
    operator.open("sources/north/settings")
    with hub.store.lock("source-north"):
        assert "being harvested" in operator.press("Remove it and its records", 409, confirm="north")
    operator.open("sources/north/settings")
    assert "There are no sources yet" in operator.press("Remove it and its records", confirm="north")


def test_rules_are_tried_before_they_are_saved_and_then_applied(operator, hub, repository, scheduler):
    repository.put("oai:test:a", thesis("矩阵论", description="第七组"))
    hub.harvest()
    rules = '[[rule]]\r\nfrom = "description"\r\nmatch = "^第七组"\r\nto = "discipline"\r\nvalue = "0701"'
    rules += '\r\n[[rule]]\r\nfrom = "title"\r\nmatch = "矩阵论"\r\nkeep = true\r\nto = "granted"\r\nvalue = "1987"'
    operator.open("sources/north/rules")
    assert "have a mistake" in operator.press("Try them", 400, rules=rules.replace("discipline", "disipline"))
    shown = operator.press("Try them", rules=rules)
    assert "Unclassified" in shown.partition("Before")[2].partition("After")[0]
    assert "Mathematics" in shown.partition("After")[2]
    assert "Main date 1987 Granted" in shown.partition("After")[2]
    assert config_of(hub.store).rules is None
    operator.press("Save and apply")
    wait_until(lambda: "discipline:07:0701" in hub.entries()["oai:test:a"].sets)


def test_one_button_reprocesses_every_source_that_is_out_of_date(operator, hub, repository):
    hub.harvest()
    Hub(hub.store, repository.url, "empty")
    assert "Reprocess" not in operator.open("")
    discipline_overrides.assign(hub.store, "星际航行学", "0825")
    operator.open("")
    assert "Waiting to start" in operator.press("Reprocess")
    assert jobs.pending_requests(hub.store) == {"north": {"reprocess"}}
    assert "Cancel the harvest" not in operator.open("sources/north/")


def test_a_running_harvest_shows_its_progress_and_can_be_cancelled(operator, hub, repository, scheduler):
    release = threading.Event()
    repository.faults.append(on(lambda request, reply: release.wait(90) and None, page=2))
    operator.open("sources/north/")
    operator.press("Harvest now")
    wait_until(lambda: "10 of about 25 records" in operator.open("sources/north/"))
    operator.press("Cancel the harvest")
    wait_until(lambda: "State Cancelled" in operator.open("sources/north/"))
    release.set()
    assert "No problems north" in operator.open("")


def test_a_pattern_that_never_ends_is_given_up_and_cannot_be_saved(operator, hub, repository, monkeypatch):
    repository.put("oai:test:a", thesis("a" * 80))
    hub.harvest()
    monkeypatch.setattr(background, "WORK_TIMEOUT", 2)
    operator.open("sources/north/rules")
    shown = operator.press("Try them", 400, rules='[[rule]]\nfrom = "title"\nmatch = "(a+)+b"\nto = "subject"')
    assert ("too slow" in shown, "Save" in shown) == (True, False)
    assert multiprocessing.active_children() == []
