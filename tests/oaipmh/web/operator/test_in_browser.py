import threading

import pytest
import requests

from oaipmh.search.indexer import Indexer
from tests.support.browser import chromium, hosting
from tests.support.commands import wait_until
from tests.support.repository import on
from tests.support.shelf import thesis

pytestmark = pytest.mark.slow


@pytest.fixture
def page(app, store, password, scheduler):
    """Signed in, in Chinese and on a phone. It must meet no fault of script or policy, and ask no other host."""
    indexer, complaints, asked = Indexer(store), [], []
    indexer.start()
    with chromium() as browser, hosting(app) as url:
        opened = browser.new_page(locale="zh-CN", viewport={"width": 360, "height": 700}, base_url=url)
        opened.set_default_timeout(90_000)
        opened.on("console", lambda message: "status of 400" in message.text or complaints.append(message.text))
        opened.on("pageerror", complaints.append)
        opened.on("request", lambda request: asked.append(request.url))
        opened.goto("/operator/")
        opened.get_by_label("密码").fill(password)
        opened.keyboard.press("Enter")
        opened.get_by_role("link", name="添加来源").wait_for()
        opened.site = url
        yield opened
        opened.close()
    indexer.stop()
    assert complaints == []
    assert all(each.startswith(url) for each in asked)


def press(page, name, role="button"):
    control = page.get_by_role(role, name=name, exact=True).first
    control.wait_for()
    page.wait_for_load_state()
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    control.press("Enter")


def test_a_librarian_adds_a_source_watches_it_assigns_a_discipline_and_finds_the_thesis(page, repository):
    repository.put("oai:test:a", thesis("深空探测器的轨道设计", discipline="星际航行学"))
    page_three = threading.Event()
    repository.faults.append(on(lambda request, reply: page_three.wait(90) and None, page=3))

    press(page, "添加来源", "link")
    page.get_by_label("OAI-PMH 地址").fill(repository.url)
    press(page, "检测")
    page.get_by_text("可以收割，未发现问题。").wait_for()
    page.get_by_label("代号").fill("北方")
    press(page, "添加并收割")
    page.get_by_role("alert").get_by_text("英文字母").wait_for()
    page.get_by_label("代号").fill("north")
    press(page, "添加并收割")
    page.get_by_text("已处理 20 条，共约 26 条").wait_for()
    page_three.set()
    page.locator("#state").get_by_text("已完成").wait_for()

    press(page, "待认定的学科", "link")
    page.get_by_role("form", name="星际航行学").get_by_role("combobox").fill("0825")
    page.keyboard.press("Enter")
    page.get_by_text("判定已保存，1 篇论文随之改变").or_(page.get_by_text("正在更新论文")).wait_for()
    query = {"verb": "ListRecords", "metadataPrefix": "thesis", "set": "discipline:08:0825"}
    wait_until(lambda: "深空探测器的轨道设计" in requests.get(f"{page.site}/oai", query, timeout=90).text)
    wait_until(lambda: "深空" in requests.get(f"{page.site}/search?discipline=0825", timeout=90).text)

    press(page, "公开页面", "link")
    page.get_by_role("searchbox").fill("轨道")
    page.keyboard.press("Enter")
    press(page, "深空探测器的轨道设计", "link")
    page.get_by_text("discipline:08:0825").wait_for()

    page.goto("/operator/upload")
    sheet = {"name": "论文.csv", "mimeType": "text/csv", "buffer": "题名,作者\n矩阵论,张伟\n".encode()}
    page.get_by_label("文件上限").set_input_files(sheet)
    page.get_by_label("来源代号").fill("graduate")
    press(page, "预览")
    page.get_by_role("button", name="确认导入").wait_for()
    page.get_by_label("来源代号").fill("graduates")
    assert page.get_by_role("button", name="确认导入").count() == 0
    press(page, "预览")
    press(page, "确认导入")
    page.get_by_text("导入已结束。").wait_for()
