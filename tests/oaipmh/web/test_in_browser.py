import pytest

from tests.support.browser import chromium, hosting
from tests.support.shelf import full, thesis

pytestmark = pytest.mark.slow


def test_a_visitor_with_a_phone_and_a_keyboard_finds_a_thesis(shelf, app):
    address = f"https://north.example/{'x' * 300}"
    shelf.put({"north/1": thesis("基于深度学习的图像识别", discipline="计算机应用技术", identifier=address)})
    with chromium() as browser, hosting(app) as url:
        page = browser.new_page(locale="zh-CN", viewport={"width": 320, "height": 640})
        complaints, asked = [], []
        page.on("console", lambda message: complaints.append(message.text))
        page.on("request", lambda request: asked.append(request.url))

        def fits():
            return page.evaluate("document.documentElement.scrollWidth <= innerWidth")

        page.goto(url)
        assert fits()
        for key in ("Tab", "Enter", "Tab"):
            page.keyboard.press(key)
        page.keyboard.type("圖像")
        with page.expect_navigation():
            page.keyboard.press("Enter")
        assert fits()
        with page.expect_navigation():
            page.get_by_role("link", name="基于深度学习的图像识别").press("Enter")
        with page.expect_navigation():
            page.get_by_role("link", name="English").press("Enter")
        assert page.get_by_role("link", name="View at the source").get_attribute("href") == address
        assert fits()
        for path in ("disciplines", "disciplines/08", "harvesters"):
            page.goto(f"{url}/{path}")
            assert fits(), path
    assert complaints == []
    assert all(each.startswith(url) for each in asked)


def test_the_back_button_does_not_show_a_record_that_has_been_withheld(shelf, app):
    shelf.put({"north/1": thesis("某型雷达研究")})
    with chromium() as browser, hosting(app) as url:
        page = browser.new_page()
        for path in ("search?q=雷达", f"record?id={full('north/1')}"):
            page.goto(f"{url}/{path}")
            assert "某型雷达研究" in page.content()
        page.goto(f"{url}/harvesters")
        shelf.suppress("north/1")
        for _ in ("the record", "the search"):
            page.go_back()
            assert "某型雷达研究" not in page.content()


def test_no_response_that_shows_a_record_may_be_stored(shelf, client):
    shelf.put({"north/1": thesis("某型雷达研究")})
    for path in ("/search?q=雷达", f"/record?id={full('north/1')}", "/oai?verb=ListRecords&metadataPrefix=oai_dc"):
        response = client.get(path)
        assert ("某型雷达研究" in response.text, response.cache_control.no_store) == (True, True), path
