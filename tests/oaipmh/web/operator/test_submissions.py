"""A form is carried out once, however often it is sent, and is not lost when its session has ended."""

import threading
from concurrent.futures import ThreadPoolExecutor
from urllib.parse import urljoin

import pytest

from oaipmh import discipline_overrides, jobs, sources
from oaipmh.app import create_app
from oaipmh.store import accounts as stored_accounts
from tests.support.operator import PASSWORD, Visitor
from tests.support.shelf import thesis


@pytest.fixture
def held(operator, hub, repository):
    hub.harvest()
    for number in range(12):
        del repository.records[f"oai:test:{number}"]
    hub.harvest(full=True)
    operator.open("sources/north/held")


def press_twice(operator, label, **typed):
    """The browser shows only the second answer, and has not taken the cookie of the first."""
    page, path, name = operator.page, operator.path, operator.client.application.config["SESSION_COOKIE_NAME"]
    cookie = operator.client.get_cookie(name).value
    first = operator.press(label, **typed)
    operator.page, operator.path = page, path
    operator.client.set_cookie(name, cookie)
    assert operator.press(label, **typed) == first
    return first


@pytest.mark.usefixtures("database", "held")
def test_a_double_click_on_approve_is_told_as_done_and_logged_once(operator):
    assert "have been approved" in press_twice(operator, "Approve the deletion of all 12")
    assert operator.open("log").count("Approved deletions") == 1


def test_a_double_click_on_any_other_button_is_told_as_done(operator, shelf, store):
    shelf.put({"north/1": thesis("雷达", rights="暂缓公开")})
    discipline_overrides.assign(store, "星际航行学", "0825")
    for page, label, typed, told in [
        ("doubtful", "Release this record", {}, "served again: 1."),
        ("released", "Take back", {}, "withheld again: 1."),
        ("disciplines/settled", "Take back", {}, "has been removed"),
        ("sources/north/settings", "Remove it and its records", {"confirm": "north"}, "has been removed"),
    ]:
        operator.open(page)
        assert told in press_twice(operator, label, **typed)


@pytest.mark.usefixtures("held")
def test_a_repeat_that_reaches_another_worker_waits_for_the_first_answer(app, operator, store, monkeypatch):
    began, repeated, approve = threading.Event(), threading.Event(), sources.approve_deletions
    other = Visitor(create_app(store.settings))
    name = app.config["SESSION_COOKIE_NAME"]
    other.client.set_cookie(name, operator.client.get_cookie(name).value)
    other.page, other.path, look = operator.page, operator.path, stored_accounts.last_submission

    def approve_slowly(*arguments):
        monkeypatch.setattr(stored_accounts, "last_submission", lambda *given: repeated.set() or look(*given))
        began.set()
        repeated.wait(90)
        return approve(*arguments)

    monkeypatch.setattr(sources, "approve_deletions", approve_slowly)
    with ThreadPoolExecutor() as pool:
        first = pool.submit(operator.press, "Approve the deletion of all 12")
        began.wait(90)
        assert "have been approved" in other.press("Approve the deletion of all 12")
        assert "have been approved" in first.result()


def test_the_same_button_on_a_later_page_is_no_repeat(operator, hub):
    for _ in range(2):
        operator.open("sources/north/")
        operator.press("Harvest now")
        assert jobs.pending_requests(hub.store) == {"north": {"harvest"}}
        hub.harvest()


def test_a_form_sent_after_the_session_has_ended_is_kept_through_signing_in(clock, operator, hub):
    operator.open("sources/north/settings")
    clock.now += 13 * 3600
    title = '北方 "大学" <b>'
    assert "session has ended" in operator.press("Save", 403, title=title, username="u", password="hunter2")
    assert "hunter2" not in operator.response.text
    operator.press("Sign in", 403, password="wrong")
    assert "not saved yet" in operator.press("Sign in", password=PASSWORD)
    assert hub.source.config.title is None
    assert "have been saved" in operator.press("Send it again", password="hunter2")
    assert (hub.source.config.title, hub.source.config.password) == (title, "hunter2")


def test_long_rules_are_kept_too(clock, operator, hub):
    rules = "# 说明\n" * 5000
    operator.open("sources/north/rules")
    clock.now += 13 * 3600
    operator.press("Try them", 403, rules=rules)
    operator.press("Sign in", password=PASSWORD)
    assert operator.page.forms[0].fields["rules"] == rules


def test_a_form_that_is_not_from_our_page_is_never_offered_again(clock, operator, hub):
    clock.now += 13 * 3600
    path = "/operator/sources/north/remove"
    response = operator.client.post(path, data={"confirm": "north"})
    assert "nothing was saved" in operator.open(urljoin(path, response.location))
    assert "Add a source" in operator.press("Sign in", password=PASSWORD)
