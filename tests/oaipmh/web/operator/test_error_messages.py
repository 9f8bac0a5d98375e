"""The console shows causes in the reader's language, chosen by their codes."""

import pytest

from oaihub_messages import Message
from oaipmh.store import runs
from tests.support.commands import free_port
from tests.support.repository import Reply, on


def fail_with(hub, cause):
    with hub.store.write() as writer:
        run = runs.start(writer.connection, hub.source, "harvest", writer.now)
        run.end_with(cause)
        runs.save(writer.connection, run)


def test_the_cause_of_a_failed_run_is_in_the_readers_language(operator, hub, repository):
    repository.faults.append(on(Reply(b"<html><title>{Library}</title>Sign in</html>"), verb=None))
    hub.harvest("failed")
    for page in ("", "sources/north/"):
        assert "HTML login page titled '{Library}'" in operator.open(f"{page}?lang=en")
        chinese = operator.open(f"{page}?lang=zh")
        assert "内容是登录网页（标题为 '{Library}'）" in chinese
        assert "login page" not in chinese


def test_a_note_of_a_run_and_the_cause_inside_it_are_in_chinese(operator, hub, repository):
    hub.set(retries=0)
    repository.faults.append(on(Reply(status=502), page=3, times=1))
    hub.harvest()
    assert "列表在 20 条记录之后中断：服务器出错（HTTP 502）" in operator.open("sources/north/?lang=zh")


def test_the_cause_of_a_rejection_is_in_chinese(operator, hub, repository):
    hub.set(max_record_mb=0.01)
    repository.put("oai:test:large", f"<large>{'x' * 20_000}</large>")
    hub.harvest()
    for page in ("sources/north/", "sources/north/rejected"):
        assert "记录超过 0.01 MB" in operator.open(f"{page}?lang=zh")


def test_the_findings_and_the_failure_of_a_check_are_in_chinese(operator, repository):
    repository.honours_dates = False
    operator.open("add?lang=zh")
    button = operator.page.xpath("string(//button[@value='check'])")
    assert "仓储不支持按日期筛选" in operator.press(button, url=repository.url)
    assert "无法连接 127.0.0.1" in operator.press(button, 400, url=f"http://127.0.0.1:{free_port()}/oai")


@pytest.mark.parametrize(
    "cause",
    [
        "the server is busy (HTTP 503)",
        Message.restore("the server is busy (HTTP 503)", "withdrawn.code"),
        Message.restore("the server is busy (HTTP 503)", "http.busy", {"renamed": 503}),
    ],
    ids=["no code", "unknown code", "other values"],
)
def test_a_cause_that_another_release_stored_is_shown_as_it_is(operator, hub, cause):
    fail_with(hub, cause)
    assert "the server is busy (HTTP 503)" in operator.open("sources/north/?lang=zh")


def test_advice_goes_by_the_code_and_not_by_words_that_a_server_sent(operator, hub, repository):
    reply = Reply(b"<html><title>HTTP 403: the process ended</title></html>")
    repository.faults.append(on(reply, verb=None))
    hub.harvest("failed")
    assert "This address does not answer in OAI-PMH" in operator.open("")


def test_a_mistake_in_the_rules_is_explained_in_chinese(operator, hub):
    operator.open("sources/north/rules?lang=zh")
    button = operator.page.xpath("normalize-space(//form[.//textarea]//button)")
    shown = operator.press(button, 400, rules='[[rule]]\nto = "titel"\nvalue = "x"')
    assert "规则 1：没有 'titel' 这个术语。是否应为 'title'？" in shown
